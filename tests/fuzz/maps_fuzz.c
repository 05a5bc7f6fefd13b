// Reads the input as one line of /proc/self/maps. What is accepted must mean what it does to sscanf.
#include "fuzz/fuzz.h"
#include "platform/memory/maps.h"
#include "platform/memory/memory.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct mapping mapping;
    if (!maps_parse_line((const char *)data, size, &mapping))
        return 0;
    char *line = strndup((const char *)data, size);
    uintptr_t begin, end;
    int flags = 0;
    int fields = sscanf(line, "%" SCNxPTR "-%" SCNxPTR "%n", &begin, &end, &flags);
    assert(fields == 2 && mapping.begin == begin && mapping.end == end && begin < end);
    assert(!(mapping.access & ACCESS_WRITE) == (data[flags + 2] != 'w'));
    free(line);
    return 0;
}
