#include "misuse.h"

#include "base/print.h"
#include "collector/collector.h"
#include "collector/stats.h"
#include "leaks/watch.h"
#include "platform/memory/pagemap.h"
#include "shim.h"

#include <stdlib.h>

void misuse_report(const char *call, const void *pointer, enum misuse misuse) {
    static const char *const causes[] = {
        [MISUSE_FREED] = "the block was already freed",
        [MISUSE_RECLAIMED] = "the block was reclaimed, as the program hides pointers; use GLEANER_MODE=quarantine",
        [MISUSE_INTERIOR] = "the pointer is inside a block, not at its start",
        [MISUSE_WILD] = "the pointer is not to an allocated block",
    };
    shim_start();
    if (shim.deferred_span) {
        __atomic_fetch_add(misuse == MISUSE_FREED ? &stats.double_frees : &stats.invalid_frees, 1, __ATOMIC_RELAXED);
        return;
    }
    print_warning("%s(%p): %s", call, pointer, causes[misuse]);
    if (shim.watching)
        watch_misuse(&shim.options, pointer, call, causes[misuse]);
    abort();
}

void *misuse_salvage(const void *pointer, size_t size) {
    char *copy = shim_allocate(size, GRANULE, true);
    struct object object;
    if (!copy)
        return NULL;
    if (heap_find(pointer, &object)) {
        // A slot that was reused holds another object's data, perhaps the copy's own.
        if (label_is_taken(*object.label) && object.start != copy)
            memcpy(copy, pointer, min_size(size, (size_t)(object.start + object.size - (const char *)pointer)));
        return copy;
    }
    collector_lock();
    pagemap_open();
    pagemap_copy(copy, (uintptr_t)pointer, size);
    pagemap_close();
    collector_unlock();
    return copy;
}
