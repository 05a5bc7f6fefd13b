#include "libgc/finalization/references.h"

#include "base/assert.h"
#include "base/table.h"
#include "libgc/finalization/pressure.h"
#include "libgc/finalization/reference.h"
#include "libgc/list.h"
#include "libgc/marks.h"
#include "libgc/messages.h"
#include "libgc/objects/kinds.h"
#include "libgc/objects/typed.h"
#include "libgc/start.h"
#include "platform/limits/limits.h"

// The search for the least recently used stops once it has at most this share of them too many.
enum { TOLERATED_EXCESS_DIVISOR = 16 };

struct entry {
    uintptr_t reference;
};

THREAD_LOCAL unsigned soft_quarters_wanted;

// Under the lock. Every reference that is not cleared has an entry, which is younger than it and than its object.
static struct table references = TABLE_OF(struct entry);
static size_t soft_count, queued_count; // of the entries: soft ones, and those with a queue
static struct list cleared;             // references that this collection has cleared, for their queues

// Counts uses. Threads may lose each other's increments, which only makes some uses look simultaneous.
static uint64_t use_clock;
// Under the lock: a soft reference holds its object only if it was used later than this.
static uint64_t held_after;
// Past this, the kernel would sooner kill the process than refuse it memory. 0 until the first reference is made.
static size_t comfortable_bytes;

static gleaner_ref *reference_of(const struct entry *entry) {
    return (gleaner_ref *)entry->reference;
}

static struct GC_ms_entry *mark_reference(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                          GC_word environment) {
    (void)limit, (void)environment;
    gleaner_ref *reference = (gleaner_ref *)object;
    mark_range_interior(marker_of(top), &reference->queue, &reference->next + 1);
    if (reference->used_at > held_after)
        mark_range_interior(marker_of(top), &reference->object, &reference->object + 1);
    return top;
}

bool references_any_soft(void) {
    return RELAXED_LOAD(soft_count) != 0;
}

size_t references_with_queues(void) {
    return queued_count;
}

static size_t count_used_by(uint64_t time) {
    size_t count = 0;
    TABLE_EACH (struct entry, entry, &references, false)
        count += reference_of(entry)->strength == GLEANER_SOFT && RELAXED_LOAD(reference_of(entry)->used_at) <= time;
    return count;
}

// A time by which `wanted` soft references, or a few more, had their last use. By bisection, which needs no memory.
static uint64_t time_covering(size_t wanted) {
    uint64_t early = 0, late = RELAXED_LOAD(use_clock);
    while (late - early > 1) {
        uint64_t middle = early + (late - early) / 2;
        size_t count = count_used_by(middle);
        if (count >= wanted && count - wanted <= wanted / TOLERATED_EXCESS_DIVISOR)
            return middle;
        *(count >= wanted ? &late : &early) = middle;
    }
    return late;
}

// The choice stands until old objects have been condemned, which in incremental mode takes many pauses.
void references_choose_soft(void) {
    if (!soft_count)
        return;
    // Near the machine's limit there may be no second chance, so more go than when an allocation can be tried again.
    unsigned called_for = collector_memory_is_short() ? 1 : 0;
    if (!held_after && GC_get_memory_use() >= comfortable_bytes)
        called_for = ALL_QUARTERS / 2;
    size_t quarters = max_size(called_for, soft_quarters_wanted);
    if (quarters)
        held_after = quarters == ALL_QUARTERS
                         ? UINT64_MAX
                         : time_covering((soft_count * quarters + ALL_QUARTERS - 1) / ALL_QUARTERS);
}

// A reference with a queue lives until it is delivered, so that the program need not keep a set of them.
void references_mark_roots(struct marker *marker) {
    if (queued_count)
        TABLE_EACH (struct entry, entry, &references, mark_is_minor(marker))
            if (reference_of(entry)->queue)
                mark_word(marker, entry->reference);
}

static void tally(const gleaner_ref *reference, size_t change) {
    RELAXED_STORE(soft_count, soft_count + (reference->strength == GLEANER_SOFT ? change : 0));
    queued_count += reference->queue ? change : 0;
}

static void clear(struct entry *entry) {
    RELAXED_STORE(reference_of(entry)->object, NULL);
    tally(reference_of(entry), (size_t)-1);
    table_remove(&references, entry);
    ASSERT(soft_count <= references.count && queued_count <= references.count);
}

// Returns false if there is no memory to remember it.
static bool send_to_queue(gleaner_ref *reference) {
    gleaner_ref **item = list_push(&cleared, sizeof(gleaner_ref *));
    if (item)
        *item = reference;
    return item != NULL;
}

void references_clear(struct marker *marker, bool phantoms) {
    TABLE_EACH (struct entry, entry, &references, mark_is_minor(marker)) {
        gleaner_ref *reference = reference_of(entry);
        if ((reference->strength == GLEANER_PHANTOM) == phantoms &&
            marks_say_dead(marker, (uintptr_t)reference->object)) {
            if (!reference->queue || send_to_queue(reference))
                clear(entry);
            else
                mark_range_interior(marker, &reference->object, &reference->object + 1);
        } else if (phantoms && marks_say_dead(marker, entry->reference)) {
            clear(entry);
        }
    }
    mark_drain(marker);
    if (phantoms)
        table_tidy(&references, mark_is_minor(marker));
}

void references_deliver(bool after_minor) {
    for (size_t i = 0; i < cleared.count; i++)
        queue_append(((gleaner_ref **)cleared.items)[i]);
    list_clear(&cleared);
    if (!after_minor)
        held_after = 0;
}

static void note_use(gleaner_ref *reference) {
    uint64_t now = RELAXED_LOAD(use_clock);
    // Reading the same one over and over writes nothing.
    if (now && RELAXED_LOAD(reference->used_at) == now)
        return;
    RELAXED_STORE(use_clock, now + 1);
    RELAXED_STORE(reference->used_at, now + 1);
}

static void prepare(void) {
    libgc_lock();
    kind_set_procedure(PROC_REFERENCE, mark_reference);
    // The last quarter is for what is not in the heap, and for the kernel.
    RELAXED_STORE(comfortable_bytes, limits_memory().limit / 4 * 3);
    gc_unlock();
}

gleaner_ref *gleaner_ref_new(gleaner_strength strength, void *object, gleaner_queue *queue, void *data) {
    if ((unsigned)strength > GLEANER_PHANTOM)
        message_abort("gleaner_ref_new needs GLEANER_SOFT, GLEANER_WEAK or GLEANER_PHANTOM");
    if (!RELAXED_LOAD(comfortable_bytes))
        prepare();
    gleaner_ref *reference = typed_allocate(sizeof *reference, GC_MAKE_PROC(PROC_REFERENCE, 0));
    if (!reference)
        return NULL;
    gc_lock();
    bool stored = !object || table_put(&references, (uintptr_t)reference);
    *reference = (gleaner_ref){.object = stored ? object : NULL, .queue = queue, .data = data, .strength = strength};
    if (reference->object)
        tally(reference, 1);
    if (reference->object && queue)
        pressure_note_finalizer();
    if (strength == GLEANER_SOFT)
        note_use(reference);
    gc_unlock();
    return stored ? reference : NULL;
}

// References are cleared while the world is stopped, so a load sees either null or an object that it then keeps alive.
void *gleaner_ref_get(const gleaner_ref *reference) {
    if (reference->strength == GLEANER_SOFT)
        note_use((gleaner_ref *)reference);
    return reference->strength == GLEANER_PHANTOM ? NULL : RELAXED_LOAD(reference->object);
}

void *gleaner_ref_data(const gleaner_ref *reference) {
    return reference->data;
}

int gleaner_ref_clear(gleaner_ref *reference) {
    gc_lock();
    struct entry *entry = table_find(&references, (uintptr_t)reference);
    if (entry)
        clear(entry);
    gc_unlock();
    return entry != NULL;
}

gleaner_soft *gleaner_soft_new(void *object) {
    return gleaner_ref_new(GLEANER_SOFT, object, NULL, NULL);
}

void *gleaner_soft_get(const gleaner_soft *reference) {
    return gleaner_ref_get(reference);
}

void gleaner_soft_collect(void) {
    soft_quarters_wanted = ALL_QUARTERS;
    GC_gcollect();
    soft_quarters_wanted = 0;
}
