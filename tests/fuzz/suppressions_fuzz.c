// Reads the input as a suppression file, and matches a stack against what it held.
#include "fuzz/fuzz.h"
#include "report/support/input.h"
#include "report/suppressions/suppressions.h"

#include <assert.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static struct frame frames[] = {
        {.function = "malloc", .symbol = "malloc", .file = "", .module = ""},
        {.function = "f(int)", .symbol = "_Z1fi", .file = "a.c", .module = "", .line = 1, .inlined = true},
        {.function = "main", .symbol = "main", .file = "/b.c", .module = ""},
    };
    for (size_t i = 0; i < 3; i++)
        frames[i].source_name = frames[i].real_module = "";
    struct pool pool = {0};
    struct suppressions set = {0};
    char *text;
    const char *error = input_decode(&pool, "name", data, size, &text);
    if (!error)
        error = suppressions_parse(&set, &pool, "name", text);
    assert(!error || (strncmp(error, "name:", 5) == 0 && !strchr(error, '\n')));
    for (size_t i = 0; i < set.count; i++)
        assert(set.all[i].name[0] && (set.all[i].pattern || set.all[i].step_count));
    suppressions_match(&set, &(struct stack){frames, 3}, GROUP_DIRECT);
    pool_release(&pool);
    return 0;
}
