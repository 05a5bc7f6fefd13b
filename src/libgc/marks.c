#include "libgc/marks.h"

#include "base/table.h"
#include "libgc/cycle.h"
#include "libgc/objects/kinds.h"
#include "libgc/start.h"

THREAD_LOCAL struct marker *marker_in_use;
const void *marked_in_name_only;
bool marks_are_unfinished;

// Between collections a label names a train, and must not change. What the program does to marks then is kept here.
struct change {
    uintptr_t object;
    uintptr_t marked;
};
static struct table changes = TABLE_OF(struct change);

void marks_forget_changes(void) {
    table_clear(&changes);
}

static bool is_marked(const struct object *object) {
    uint8_t label = RELAXED_LOAD(*object->label);
    if (!label_is_taken(label) || object->start == marked_in_name_only)
        return false;
    if (marker_in_use)
        return !mark_is_condemned(marker_in_use, object);
    if (marks_are_unfinished)
        return true;
    const struct change *change = table_find(&changes, (uintptr_t)object->start);
    return change ? change->marked : !label_in(label, YOUNG_LABELS);
}

static void set_marked(const void *address, bool marked) {
    struct object object;
    if (!heap_find(address, &object) || !label_is_taken(RELAXED_LOAD(*object.label)))
        return;
    if (marker_in_use) {
        (marked ? mark_only : mark_undo)(marker_in_use, &object);
        return;
    }
    struct change *change = table_put(&changes, (uintptr_t)object.start);
    if (change)
        change->marked = marked;
}

int GC_is_marked(const void *address) {
    struct object object;
    return heap_find(address, &object) && is_marked(&object);
}

void GC_set_mark_bit(const void *object) {
    set_marked(object, true);
}

void GC_clear_mark_bit(const void *object) {
    set_marked(object, false);
}

struct listing {
    GC_reachable_object_proc visit;
    void *data;
};

static void list_if_marked(const struct object *object, void *context) {
    const struct listing *listing = context;
    if (is_marked(object))
        listing->visit(object->start, object->size, listing->data);
}

void marks_each_object(void (*visit)(const struct object *object, void *context), void *context) {
    if (libgc_started)
        (cycle_is_pausing() ? heap_each_object : heap_inspect)(visit, context);
}

void GC_enumerate_reachable_objects_inner(GC_reachable_object_proc visit, void *data) {
    marks_each_object(list_if_marked, &(struct listing){visit, data});
}

struct GC_ms_entry *GC_mark_and_push(void *candidate, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                     void **source) {
    (void)limit, (void)source;
    mark_word(marker_of(top), (uintptr_t)candidate);
    return top;
}

static const void *aligned(void *low) {
    return (const void *)round_up((uintptr_t)low, sizeof(void *));
}

void GC_push_all(void *low, void *high) {
    if (marker_in_use && aligned(low) < high)
        mark_range(marker_in_use, aligned(low), high);
}

void GC_push_all_eager(void *low, void *high) {
    if (marker_in_use && aligned(low) < high)
        mark_range_interior(marker_in_use, aligned(low), high);
}

void GC_push_conditional(void *low, void *high, int all) {
    (void)all;
    GC_push_all(low, high);
}

// They are roots in every collection.
void GC_push_finalizer_structures(void) {}
