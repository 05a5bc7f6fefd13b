// Soft references. Each is one word, which its mark procedure follows unless memory is short, and which is also a short
// link, so that it is cleared if the object then dies.
#include "libgc/collect.h"
#include "libgc/objects/kinds.h"
#include "libgc/objects/typed.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "platform/memory.h"

#include <unistd.h>

struct gleaner_soft {
    void *object;
};

// The collection, by its number, in which the program has asked for them to go. Under the lock.
static GC_word letting_go_in = ~(GC_word)0;

// Past this, the kernel would sooner kill the process than refuse it memory. 0 until the first reference is made.
static size_t comfortable_bytes;

static struct GC_ms_entry *mark_unless_short(GC_word *reference, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                             GC_word environment) {
    (void)limit, (void)environment;
    if (!collector_memory_is_short() && GC_gc_no != letting_go_in && heap.in_use < comfortable_bytes)
        mark_range_interior(marker_of(top), reference, reference + 1);
    return top;
}

static void prepare(void) {
    libgc_lock();
    kind_set_procedure(PROC_SOFT, mark_unless_short);
    size_t machine = (size_t)sysconf(_SC_PHYS_PAGES) * PAGE_BYTES;
    RELAXED_STORE(comfortable_bytes, min_size(machine, memory_cgroup_limit()) / 4 * 3);
    collector_unlock();
}

gleaner_soft *gleaner_soft_new(void *object) {
    if (!RELAXED_LOAD(comfortable_bytes))
        prepare();
    gleaner_soft *reference = typed_allocate(sizeof *reference, GC_MAKE_PROC(PROC_SOFT, 0));
    if (!reference || GC_general_register_disappearing_link(&reference->object, object) == GC_NO_MEMORY)
        return NULL;
    reference->object = object;
    return reference;
}

// Links are cleared while the world is stopped, so a load sees either null or an object that it then keeps alive.
void *gleaner_soft_get(const gleaner_soft *reference) {
    return RELAXED_LOAD(reference->object);
}

void gleaner_soft_collect(void) {
    collect_lock();
    letting_go_in = GC_gc_no;
    collect_and_unlock(settings.stop);
}
