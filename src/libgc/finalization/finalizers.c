#include "libgc/finalization/finalizers.h"

#include "base/assert.h"
#include "base/table.h"
#include "libgc/finalization/pressure.h"
#include "libgc/list.h"
#include "libgc/marks.h"
#include "libgc/messages.h"
#include "libgc/settings.h"
#include "libgc/start.h"

#include <errno.h>
#include <string.h>

enum order { ORDER_FULL, ORDER_IGNORE_SELF, ORDER_NONE, ORDER_UNREACHABLE };

struct finalizer {
    uintptr_t object; // its start
    GC_finalization_proc run;
    void *data;
    uint32_t offset; // of the pointer that was registered, which is the one that `run` gets
    enum order order;
};

// Under the lock. An entry is younger than its object and its data.
static struct table registered = TABLE_OF(struct finalizer);
static bool any_data_in_heap;

// Under the lock, but the counts may be glanced at. Items [first, count) wait; they and their data are roots.
static struct list queue;
static size_t first, first_unannounced;

static uintptr_t object_on_cycle; // for a warning, or 0
static bool notice_due;

static struct finalizer *queued(size_t index) {
    return (struct finalizer *)queue.items + index;
}

static void keep(struct marker *marker, const struct finalizer *finalizer) {
    mark_word(marker, finalizer->object);
}

void finalizers_mark_roots(struct marker *marker) {
    if (any_data_in_heap)
        TABLE_EACH (struct finalizer, finalizer, &registered, mark_is_minor(marker))
            mark_word(marker, (uintptr_t)finalizer->data);
    for (size_t i = first; i < queue.count; i++) {
        keep(marker, queued(i));
        mark_word(marker, (uintptr_t)queued(i)->data);
    }
}

static void mark_all_but_self(struct marker *marker, const struct object *object) {
    const uintptr_t *words = (const uintptr_t *)object->start;
    for (size_t i = 0; i < object->size / sizeof *words && object->block->scan != SCAN_NOTHING; i++)
        if (words[i] - (uintptr_t)words >= object->size)
            mark_word(marker, words[i]);
}

// Marks what must outlast each condemned object. Returns the orders of those that it saw, as a set.
static uint64_t mark_successors(struct marker *marker) {
    uint64_t orders = 0;
    TABLE_EACH (struct finalizer, finalizer, &registered, mark_is_minor(marker)) {
        struct object object;
        if (!heap_find((void *)finalizer->object, &object) || !label_is_taken(*object.label)) {
            table_remove(&registered, finalizer); // the program freed it
            continue;
        }
        if (!mark_is_condemned(marker, &object))
            continue;
        orders |= bit(finalizer->order);
        if (finalizer->order == ORDER_NONE)
            continue;
        (finalizer->order == ORDER_IGNORE_SELF ? mark_all_but_self : mark_children)(marker, &object);
        mark_drain(marker);
        if (!mark_is_condemned(marker, &object))
            object_on_cycle = finalizer->object;
    }
    return orders;
}

static bool enqueue(struct finalizer *finalizer) {
    struct finalizer *item = list_push(&queue, sizeof *item);
    if (item) {
        *item = *finalizer;
        table_remove(&registered, finalizer);
    }
    return item != NULL;
}

// Nothing is marked until all are chosen, or one object's revival would hide another's death.
static void queue_condemned(struct marker *marker, uint64_t orders) {
    size_t from = queue.count;
    TABLE_EACH (struct finalizer, finalizer, &registered, mark_is_minor(marker))
        if ((orders & bit(finalizer->order)) && marks_say_dead(marker, finalizer->object) && !enqueue(finalizer))
            keep(marker, finalizer);
    for (size_t i = from; i < queue.count; i++)
        keep(marker, queued(i));
    mark_drain(marker);
}

void finalizers_queue_condemned(struct marker *marker) {
    first_unannounced = queue.count;
    uint64_t orders = mark_successors(marker);
    if (orders & ~bit(ORDER_UNREACHABLE))
        queue_condemned(marker, ~bit(ORDER_UNREACHABLE));
    if (orders & bit(ORDER_UNREACHABLE))
        queue_condemned(marker, bit(ORDER_UNREACHABLE));
    table_tidy(&registered, mark_is_minor(marker));
}

void finalizers_announce(void) {
    if (object_on_cycle)
        WARN("Finalization cycle involving %p", object_on_cycle);
    object_on_cycle = 0;
    for (; first_unannounced < queue.count; first_unannounced++)
        if (settings.on_finalizer_ready)
            settings.on_finalizer_ready((void *)queued(first_unannounced)->object);
    RELAXED_STORE(notice_due, true);
}

bool finalizers_are_ready(void) {
    return RELAXED_LOAD(queue.count) != 0;
}

static bool dequeue(struct finalizer *next) {
    gc_lock();
    ASSERT(first <= queue.count);
    bool found = first < queue.count;
    if (found)
        *next = *queued(first++);
    if (first == queue.count) {
        list_clear(&queue);
        first = first_unannounced = 0;
    }
    gc_unlock();
    return found;
}

int GC_invoke_finalizers(void) {
    int count = 0;
    // The copy on this stack holds the object and the data while the finaliser runs.
    struct finalizer next;
    for (; finalizers_are_ready() && dequeue(&next); count++)
        next.run((char *)next.object + next.offset, next.data);
    explicit_bzero(&next, sizeof next);
    return count;
}

int GC_should_invoke_finalizers(void) {
    return finalizers_are_ready();
}

// A finaliser that allocates comes back here, and running the next one inside it could overflow the stack. But it may
// also have left by longjmp, and then refusing nested calls would stop finalisers for good. So one gets through after
// a number of refusals that doubles with each level, which keeps the depth logarithmic.
static void run_unless_nested(void) {
    enum { FIRST_REFUSALS = 16, MOST_DOUBLINGS = 32 };
    static THREAD_LOCAL unsigned depth;
    static THREAD_LOCAL size_t refusals;
    if (depth && ++refusals < (size_t)FIRST_REFUSALS << depth)
        return;
    int saved_errno = errno;
    refusals = 0;
    depth += depth < MOST_DOUBLINGS;
    GC_invoke_finalizers();
    depth = 0;
    errno = saved_errno;
}

void finalizers_dispatch(void) {
    if (LIKELY(!finalizers_are_ready()) || gc_lock_is_mine())
        return;
    GC_finalizer_notifier_proc notify = GC_finalizer_notifier;
    if (!GC_finalize_on_demand)
        run_unless_nested();
    else if (notify && RELAXED_LOAD(notice_due) && __atomic_exchange_n(&notice_due, false, __ATOMIC_RELAXED))
        notify();
}

void GC_finalize_all(void) {
    for (bool more = true; more; GC_invoke_finalizers()) {
        gc_lock();
        more = false;
        TABLE_EACH (struct finalizer, finalizer, &registered, false)
            more |= enqueue(finalizer);
        gc_unlock();
    }
}

static void replace(void *address, struct finalizer wanted, GC_finalization_proc *old_run, void **old_data) {
    struct object object;
    struct finalizer old = {0};
    bool stored = true;
    if (heap_find(address, &object) && !GC_find_leak) {
        wanted.object = (uintptr_t)object.start;
        wanted.offset = (uint32_t)((char *)address - object.start);
        gc_lock();
        struct finalizer *entry =
            (wanted.run ? table_put(&registered, wanted.object) : table_find(&registered, wanted.object));
        if (entry) {
            old = *entry;
            *entry = wanted;
            any_data_in_heap |= (uintptr_t)wanted.data - heap.base < heap.span;
        }
        if (entry && !wanted.run)
            table_remove(&registered, entry);
        else if (entry && !old.run)
            pressure_note_finalizer();
        gc_unlock();
        stored = entry || !wanted.run;
    }
    if (!stored)
        WARN("Out of memory: %p will not be finalized", address);
    if (old_run)
        *old_run = old.run;
    if (old_data)
        *old_data = old.data;
}

// An entry remembers the pointer that it was given, so the debug calls need nothing of their own.
#define REGISTRAR(name, which)                                                                                         \
    void GC_##name(void *object, GC_finalization_proc finalizer, void *data, GC_finalization_proc *old_finalizer,      \
                   void **old_data) {                                                                                  \
        replace(object, (struct finalizer){.run = finalizer, .data = data, .order = (which)}, old_finalizer,           \
                old_data);                                                                                             \
    }                                                                                                                  \
    __typeof__(GC_##name) GC_debug_##name __attribute__((alias("GC_" #name)));

REGISTRAR(register_finalizer, ORDER_FULL)
REGISTRAR(register_finalizer_ignore_self, ORDER_IGNORE_SELF)
REGISTRAR(register_finalizer_no_order, ORDER_NONE)
REGISTRAR(register_finalizer_unreachable, ORDER_UNREACHABLE)

size_t finalizers_count(void) {
    return registered.count;
}

void finalizers_print(struct printer *out) {
    TABLE_EACH (struct finalizer, finalizer, &registered, false)
        print(out, "finalizer registered for %p\n", (void *)finalizer->object);
    for (size_t i = first; i < queue.count; i++)
        print(out, "finalizer ready for %p\n", (void *)queued(i)->object);
}
