// Reads the input as a saved report, and holds a leak against it.
#include "fuzz/fuzz.h"
#include "report/support/input.h"
#include "report/suppressions/baseline.h"

#include <assert.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static struct frame frames[] = {{.function = "malloc", .module = ""},
                                    {.function = "main", .file = "", .module = "", .build_id = ""}};
    struct pool pool = {0};
    struct baseline baseline = {0};
    struct record record = {.kind = GROUP_DIRECT, .stack = {frames, 2}};
    char *text;
    const char *error = input_decode(&pool, "name", data, size, &text);
    if (!error)
        error = baseline_parse(&baseline, &pool, "name", text);
    assert(!error || strncmp(error, "name:", 5) == 0);
    if (!error)
        baseline_apply(&baseline, &(struct report){.records = &record, .record_count = 1});
    assert(baseline.count || !record.known);
    pool_release(&pool);
    return 0;
}
