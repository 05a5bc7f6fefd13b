// The marker's calls on ranges and stacks, and its loops for full collections.
#include "collector/mark/scan_loops.h"

// Bytes of a big object between two questions whether what follows was ever touched.
enum { SKIP_STEP = 256 << 10 };

uintptr_t (*mark_first_touched)(uintptr_t begin, uintptr_t end);

// No loop here is TRACKED.
ALWAYS_INLINE label_set tracked_labels(enum referrer referrer, unsigned rules) {
    (void)referrer, (void)rules;
    __builtin_trap();
}

ALWAYS_INLINE const struct block *tracked_block(const struct block *unit, uintptr_t address) {
    (void)unit, (void)address;
    __builtin_trap();
}

// NOLINTNEXTLINE(readability-non-const-parameter): the declaration is shared
ALWAYS_INLINE uint8_t tracked_mark(const struct pass *pass, const struct block *unit, uintptr_t start, uint8_t *label,
                                   uint8_t old, unsigned rules) {
    (void)pass, (void)unit, (void)start, (void)label, (void)old, (void)rules;
    __builtin_trap();
}

ALWAYS_INLINE void tracked_remember(struct origin from, label_set targets) {
    (void)from, (void)targets;
    __builtin_trap();
}

ALWAYS_INLINE bool tracked_is_still_there(const struct marker *marker, struct work *work) {
    (void)marker, (void)work;
    __builtin_trap();
}

// The filter drops the tag, so the bytes are searched for the value without one; that is needed only before it would
// have an effect.
NOINLINE bool mark_is_far_and_tagged(const struct marker *marker, uintptr_t value, const char *bytes, size_t size) {
    const struct block *unit = unit_at(value);
    if (unit->labels) {
        size_t slot = block_slot_of(unit, value);
        uint8_t label = RELAXED_LOAD(unit->labels[slot]);
        if (value - block_slot_start(unit, slot) < TAGGED_REACH ||
            (marker->fate[label] == label && label != LABEL_SET_ASIDE))
            return false;
    } else if (blacklist_has_new(unit_number(value))) {
        return false;
    }
    for (size_t skew = 0; skew < sizeof value; skew++) {
        for (size_t at = skew; at + sizeof value <= size; at += sizeof value) {
            uintptr_t word;
            memcpy(&word, bytes + at, sizeof word);
            if (word == value)
                return false;
        }
    }
    return true;
}

static uintptr_t skip_untouched(uintptr_t at, uintptr_t end) {
    static struct lock lock; // the question is for one thread at a time
    uintptr_t pages_end = round_down(end, PAGE_BYTES);
    if (!mark_first_touched || at + SKIP_STEP > pages_end)
        return at;
    lock_acquire(&lock);
    at = mark_first_touched(at, pages_end);
    lock_release(&lock);
    return at;
}

// Returns the size of the first piece of an entry, and puts the rest back. A piece stays within one page.
static size_t cut_piece(struct mark_stack *stack, struct work work) {
    uintptr_t end = work.start + (work.info >> WORK_SIZE_SHIFT);
    uintptr_t cut = round_down(work.start + MARK_PIECE, MARK_PIECE);
    if (cut >= end)
        return end - work.start;
    uintptr_t rest = cut % SKIP_STEP ? cut : skip_untouched(cut, end);
    if (rest < end)
        stack->entries[stack->depth++] = (struct work){rest, work.info - ((rest - work.start) << WORK_SIZE_SHIFT)};
    return cut + MARK_OVERLAP - work.start;
}

NOINLINE size_t mark_trace_or_cut(struct marker *marker, struct mark_stack *stack, struct work work) {
    if (work_scan(work) != SCAN_TRACED)
        return cut_piece(stack, work);
    if (marker->beside) {
        marker->beside->entries[marker->beside->depth++] = work;
        return 0;
    }
    size_t size = work.info >> WORK_SIZE_SHIFT;
    marker->origin = origin_of(work, heap.base);
    heap.kinds[(uint8_t)work.info].trace(marker, (void *)work.start, size, (uint8_t)work.info);
    return 0;
}

// Calls `function` with a last argument that is the marker's rules as a constant.
#define WITH_RULES(marker, function, ...)                                                                              \
    do {                                                                                                               \
        if ((marker)->rules.unaligned)                                                                                 \
            function(marker, __VA_ARGS__, UNALIGNED);                                                                  \
        else if ((marker)->rules.displacements)                                                                        \
            function(marker, __VA_ARGS__, DISPLACED);                                                                  \
        else                                                                                                           \
            function(marker, __VA_ARGS__, 0);                                                                          \
    } while (0)

ALWAYS_INLINE void scan_near_or_far(struct marker *marker, struct mark_stack *stack, ptrdiff_t budget, unsigned rules) {
    if (heap.mapped > 2 * NEAR)
        scan_stack(marker, stack, budget, rules | DEFERRING);
    else
        scan_stack(marker, stack, budget, rules);
}

bool mark_scan(struct marker *marker, struct mark_stack *stack, size_t rounds) {
    if (stack->depth == 0)
        return false;
    struct origin outer = marker->origin;
    marker->scanning = true;
    ptrdiff_t budget = (ptrdiff_t)min_size(rounds, PTRDIFF_MAX / MARK_ROUND) * MARK_ROUND;
    if (marker->tracked)
        marker->tracked->scan_stack(marker, stack, budget);
    else
        WITH_RULES(marker, scan_near_or_far, stack, budget);
    marker->scanning = false;
    marker->origin = outer;
    return stack->depth > 0;
}

static void mark_piece(struct marker *marker, const char *bytes, size_t size) {
    if (marker->tracked)
        marker->tracked->scan_piece(marker, bytes, size);
    else
        WITH_RULES(marker, scan_piece, bytes, size);
}

void mark_word(struct marker *marker, uintptr_t value) {
    if (value - heap.base < heap.span)
        mark_piece(marker, (const char *)&value, sizeof value);
}

void mark_range(struct marker *marker, const void *begin, const void *end) {
    bool unaligned = marker->rules.unaligned;
    uintptr_t at = unaligned ? (uintptr_t)begin : round_up((uintptr_t)begin, sizeof(uintptr_t));
    uintptr_t limit = unaligned ? (uintptr_t)end : round_down((uintptr_t)end, sizeof(uintptr_t));
    if (at < limit && !marker->scanning)
        marker->scanned += limit - at;
    for (; at < limit; at += MARK_PIECE) {
        mark_piece(marker, (const char *)at, min_size(limit - at, MARK_PIECE + (unaligned ? MARK_OVERLAP : 0)));
        // Keeps a long run of roots from filling the stack.
        if (marker->stack.depth > marker->stack.room / 2 && !marker->scanning && !marker->tracked)
            mark_scan_in_parallel(marker);
    }
}

void mark_range_interior(struct marker *marker, const void *begin, const void *end) {
    const bool *displacements = marker->rules.displacements;
    bool scanning = marker->scanning;
    marker->rules.displacements = NULL;
    marker->scanning = scanning || displacements; // objects must not be scanned by this rule
    mark_range(marker, begin, end);
    marker->rules.displacements = displacements;
    marker->scanning = scanning;
}
