// The marker's loops for incremental mode, in which the trains choose each survivor's label.
#include "collector/mark/scan_loops.h"
#include "collector/trains/trains.h"

// The tracer leaves young objects to the minor collections.
ALWAYS_INLINE label_set tracked_labels(enum referrer referrer, unsigned rules) {
    label_set labels = (rules & BESIDE ? 0 : trains.young) | step.condemned;
    if (referrer == REFERRER_CONDEMNED)
        return labels & ~step.condemned;
    return referrer == REFERRER_BIG_ROOT ? labels | AGED_LABELS : labels;
}

ALWAYS_INLINE const struct block *tracked_block(const struct block *unit, uintptr_t address) {
    return trains_settled_block(unit, address);
}

ALWAYS_INLINE uint8_t tracked_mark(const struct pass *pass, const struct block *unit, uintptr_t start, uint8_t *label,
                                   uint8_t old, unsigned rules) {
    // Since the last pause, a large object may have grown beyond the trains' tables. The new part is dirty.
    size_t size = rules & BESIDE ? min_size(RELAXED_LOAD(unit->size), pass->base + trains.span - start) : unit->size;
    struct hit hit = {label, {start, work_info(unit, size)}};
    return trains_board(pass->marker, hit, (unit->start - pass->base) / UNIT_BYTES, old, pass->from, rules & BESIDE);
}

ALWAYS_INLINE void tracked_remember(struct origin from, label_set targets) {
    trains_remember(from, targets);
}

// Between two pauses the program may have freed or shrunk the object, and its pages may be gone. Its slot may even have
// been set aside since, and a read would then pass for the program's use of a hidden pointer.
static bool still_there(const struct marker *marker, struct work *work) {
    struct object object;
    uint8_t kind = (uint8_t)work->info;
    if (marker->beside && !trains_settled_block(unit_at(work->start), work->start))
        return false;
    if (!heap_find((const void *)work->start, &object) || object.block->kind != kind)
        return false;
    uint8_t label = RELAXED_LOAD(*object.label);
    if (!label_is_taken(label) || label_is_lost(label))
        return false;
    if (heap.kinds[kind].scan == SCAN_TRACED)
        work->start = (uintptr_t)object.start;
    size_t most = (uintptr_t)object.start + object.size - work->start;
    size_t size = heap.kinds[kind].scan == SCAN_TRACED ? most : min_size(work->info >> WORK_SIZE_SHIFT, most);
    work->info = size << WORK_SIZE_SHIFT | (work->info & (bit(WORK_SIZE_SHIFT) - 1));
    return true;
}

ALWAYS_INLINE bool tracked_is_still_there(const struct marker *marker, struct work *work) {
    return still_there(marker, work);
}

// Calls `function` with a last argument that is the marker's rules as a constant.
#define WITH_RULES(marker, function, ...)                                                                              \
    do {                                                                                                               \
        if ((marker)->beside && (marker)->rules.displacements)                                                         \
            function(marker, __VA_ARGS__, TRACKED | BESIDE | DISPLACED);                                               \
        else if ((marker)->beside)                                                                                     \
            function(marker, __VA_ARGS__, TRACKED | BESIDE);                                                           \
        else if ((marker)->rules.unaligned)                                                                            \
            function(marker, __VA_ARGS__, TRACKED | UNALIGNED);                                                        \
        else if ((marker)->rules.displacements)                                                                        \
            function(marker, __VA_ARGS__, TRACKED | DISPLACED);                                                        \
        else                                                                                                           \
            function(marker, __VA_ARGS__, TRACKED);                                                                    \
    } while (0)

static void scan_tracked_stack(struct marker *marker, struct mark_stack *stack, ptrdiff_t budget) {
    WITH_RULES(marker, scan_stack, stack, budget);
}

static void scan_tracked_piece(struct marker *marker, const char *bytes, size_t size) {
    WITH_RULES(marker, scan_piece, bytes, size);
}

const struct scan_loops trains_loops = {scan_tracked_stack, scan_tracked_piece};
