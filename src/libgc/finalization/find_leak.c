#include "libgc/finalization/find_leak.h"

#include "libgc/finalization/resurrect.h"
#include "libgc/log.h"
#include "libgc/messages.h"
#include "libgc/objects/debug.h"
#include "libgc/settings.h"

// Under the lock.
static struct list gathered;
static struct printer out;

void find_leak_gather(struct marker *marker) {
    resurrect_condemned(marker, ~(uint64_t)0, &gathered);
}

static bool report(const struct object *object) {
    debug_describe(&out, object);
    debug_forget(object);
    return false;
}

void find_leak_report(void) {
    bool found = gathered.count > 0;
    if (found) {
        out.fd = outputs.error;
        print(&out, "Found %zu leaked objects:\n", gathered.count);
        resurrect_end(&gathered, report);
        print_flush(&out);
    }
    if (settings.abort_on_leak && (found || debug_has_seen_damage()))
        message_abort("objects were leaked or smashed, and GC_ABORT_ON_LEAK is set");
}
