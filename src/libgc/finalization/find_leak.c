#include "libgc/finalization/find_leak.h"

#include "libgc/finalization/resurrect.h"
#include "libgc/objects/debug.h"

#include <unistd.h>

// Under the lock.
static struct list gathered;
static struct printer out = {.fd = STDERR_FILENO};

void find_leak_gather(struct marker *marker) {
    resurrect_condemned(marker, ~(uint64_t)0, &gathered);
}

static bool report(const struct object *object) {
    debug_describe(&out, object);
    debug_forget(object);
    return false;
}

void find_leak_report(void) {
    if (gathered.count == 0)
        return;
    print(&out, "Found %zu leaked objects:\n", gathered.count);
    resurrect_end(&gathered, report);
    print_flush(&out);
}
