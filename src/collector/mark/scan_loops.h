// The marker's inner loops. Each is compiled once for each combination of rules, so that none tests a rule per word:
// in scan.c for full collections, and by incremental mode for its own, with the rule TRACKED.
#ifndef GLEANER_COLLECTOR_MARK_SCAN_LOOPS_H
#define GLEANER_COLLECTOR_MARK_SCAN_LOOPS_H

#include "collector/mark/marker_internal.h"
#include "heap/block_supply.h"
#include "heap/page_heap.h"
#include "heap/size_class.h"

#include <string.h>

enum rule {
    UNALIGNED = 1,
    DISPLACED = 2, // only some offsets into an object hold it
    TRACKED = 4,   // incremental mode
    DEFERRING = 8, // far pointers wait in a queue while their labels are fetched
    STACKED = 16,  // the bytes are an entry from a mark stack
    BESIDE = 32,   // with TRACKED: the program is running
};

// The labels of objects nearer than this to the one being scanned are likely to be in the cache. So are all the labels
// of a heap that is not much bigger.
#define NEAR (16 * MB)

// What a loop keeps in registers: a store to a label could change any of it, as far as the compiler knows.
struct pass {
    struct marker *marker;
    uintptr_t base;
    size_t span;
    const struct block *units;
    struct work *top, *limit; // of the marker's stack, unless TRACKED
    size_t turn;              // if DEFERRING: pointers deferred since the ring was last emptied
    struct origin from;
    label_set holds, seen; // if TRACKED: the labels that this origin relabels, and those it points to
    uintptr_t run;
    size_t run_bytes;
};

// The rare cases, which are kept out of the loops so that the loops' values stay in registers.
// Whether a value that the filter found in these bytes is one that `tags_near_start` rules out.
bool mark_is_far_and_tagged(const struct marker *marker, uintptr_t value, const char *bytes, size_t size);
// For an entry that is not simple. Returns how many of its bytes the caller is to scan.
size_t mark_trace_or_cut(struct marker *marker, struct mark_stack *stack, struct work work);

// The file that includes this one defines these, which are called only with TRACKED.
// The labels that a pointer from `referrer` changes.
ALWAYS_INLINE label_set tracked_labels(enum referrer referrer, unsigned rules);
// With BESIDE: the block that holds an address, or NULL if its descriptor may be changing.
ALWAYS_INLINE const struct block *tracked_block(const struct block *unit, uintptr_t address);
// Marks an object that has one of those labels, and returns its new one.
ALWAYS_INLINE uint8_t tracked_mark(const struct pass *pass, const struct block *unit, uintptr_t start, uint8_t *label,
                                   uint8_t old, unsigned rules);
// Notes that objects of one origin point to objects with these labels.
ALWAYS_INLINE void tracked_remember(struct origin from, label_set targets);
// Whether an entry from an earlier pause is still to be scanned. It may be made shorter.
ALWAYS_INLINE bool tracked_is_still_there(const struct marker *marker, struct work *work);

ALWAYS_INLINE struct pass begin_pass(struct marker *marker, unsigned rules) {
    struct mark_stack *stack = &marker->stack;
    return (struct pass){.marker = marker,
                         .base = heap.base,
                         .span = rules & BESIDE ? __atomic_load_n(&heap.span, __ATOMIC_ACQUIRE) : heap.span,
                         .units = heap.blocks,
                         .top = stack->entries + stack->depth,
                         .limit = stack->entries + stack->room,
                         .holds = rules & TRACKED ? tracked_labels(REFERRER_LIVE, rules) : 0};
}

// These two go around anything else that uses the marker's stack.
ALWAYS_INLINE void save_top(const struct pass *pass, unsigned rules) {
    if (!(rules & TRACKED))
        pass->marker->stack.depth = (size_t)(pass->top - pass->marker->stack.entries);
}

ALWAYS_INLINE void load_top(struct pass *pass) {
    pass->top = pass->marker->stack.entries + pass->marker->stack.depth;
}

// `value` is within the heap's span. Two markers may both mark an object; both then scan it.
ALWAYS_INLINE void visit(struct pass *pass, uintptr_t value, unsigned rules) {
    struct marker *marker = pass->marker;
    const struct block *unit = &pass->units[(value - pass->base) / UNIT_BYTES];
    if (UNLIKELY(!(rules & BESIDE ? RELAXED_LOAD(unit->labels) : unit->labels))) {
        blacklist_add((value - pass->base) / UNIT_BYTES);
        return;
    }
    if ((rules & BESIDE) && !(unit = tracked_block(unit, value)))
        return;
    size_t slot = block_slot_of(unit, value);
    uint8_t *label = unit->labels + slot;
    uint8_t old = RELAXED_LOAD(*label);
    uint8_t new = marker->fate[old];
    if (rules & TRACKED ? !label_in(old, pass->holds) : new == old) {
        if (rules & TRACKED)
            pass->seen |= LABEL_SET(label_train(old));
        // Only the preload sets blocks aside. Probation follows the pointer before it reuses anything.
        if ((rules & UNALIGNED) && UNLIKELY(old == LABEL_SET_ASIDE))
            blacklist_add((value - pass->base) / UNIT_BYTES);
        return;
    }
    uintptr_t start = block_slot_start(unit, slot);
    if ((rules & DISPLACED) && !marker->rules.displacements[min_size(value - start, MAX_DISPLACEMENT)])
        return;
    if (rules & TRACKED) {
        pass->seen |= LABEL_SET(tracked_mark(pass, unit, start, label, old, rules));
        return;
    }
    struct work work = {start, work_info(unit, unit->size)};
    RELAXED_STORE(*label, new);
    if (work_scan(work) == SCAN_NOTHING)
        return;
    if (LIKELY(pass->top < pass->limit))
        copy_work(pass->top++, &work);
    else
        mark_grey(marker, &marker->stack, label, start);
}

// `value` was found at `place`.
ALWAYS_INLINE void visit_soon(struct pass *pass, uintptr_t value, const char *place, unsigned rules) {
    if ((rules & DEFERRING) && value - (uintptr_t)place + NEAR > 2 * NEAR) {
        const struct block *unit = &pass->units[(value - pass->base) / UNIT_BYTES];
        __builtin_prefetch((const void *)((uintptr_t)unit->labels + block_slot_of(unit, value)));
        uintptr_t *entry = &pass->marker->deferred[pass->turn++ % MARK_DEFERRED];
        uintptr_t due = *entry;
        *entry = value;
        if (!due)
            return;
        value = due;
    }
    visit(pass, value, rules);
}

// Visits every deferred pointer. Returns whether there were any.
ALWAYS_INLINE bool visit_deferred(struct pass *pass, unsigned rules) {
    size_t count = rules & DEFERRING ? min_size(pass->turn, MARK_DEFERRED) : 0;
    for (size_t i = 0; i < count; i++) {
        visit(pass, pass->marker->deferred[i], rules);
        pass->marker->deferred[i] = 0;
    }
    pass->turn = 0;
    return count > 0;
}

ALWAYS_INLINE void visit_word(struct pass *pass, const char *at, unsigned rules) {
    uintptr_t word;
    memcpy(&word, at, sizeof word);
    bool in_run = (rules & TRACKED) && !(rules & STACKED) && word - pass->run < pass->run_bytes;
    if (word - pass->base < pass->span && !in_run)
        visit_soon(pass, word, at, rules);
}

// At most a piece and its overlap. Unless UNALIGNED, it is whole words, and if STACKED one or more whole granules.
ALWAYS_INLINE void scan_bytes(struct pass *pass, const char *bytes, size_t size, struct origin from, unsigned rules) {
    if (rules & TRACKED) {
        pass->seen = 0;
        pass->from = from;
    }
    if (rules & UNALIGNED) {
        uintptr_t *candidates = pass->marker->candidates;
        size_t count = heap_vector.filter(bytes, size, pass->base, pass->span, candidates);
        const bool strict = pass->marker->rules.tags_near_start;
        for (size_t i = 0; i < count; i++) {
            const struct block *unit = &pass->units[(candidates[i] - pass->base) / UNIT_BYTES];
            // The subtraction takes in a unit with no objects, whose size is 0.
            bool may_be_far = strict && unit->size - 1 >= TAGGED_REACH;
            if (!may_be_far || !mark_is_far_and_tagged(pass->marker, candidates[i], bytes, size))
                visit_soon(pass, candidates[i], bytes, rules);
        }
    } else {
        const char *end = bytes + size;
        if (!(rules & STACKED) && size % GRANULE) {
            visit_word(pass, bytes, rules);
            bytes += sizeof(uintptr_t);
        }
        if ((rules & STACKED) || bytes < end) {
            do {
                visit_word(pass, bytes, rules);
                visit_word(pass, bytes + sizeof(uintptr_t), rules);
            } while ((bytes += GRANULE) < end);
        }
    }
    if (rules & TRACKED)
        tracked_remember(from, pass->seen);
}

ALWAYS_INLINE struct origin origin_of(struct work work, uintptr_t base) {
    return (struct origin){(uint32_t)((work.start - base) / PAGE_BYTES), (work.info >> WORK_LABEL_SHIFT) % LABELS,
                           (work.info & (bit(WORK_SIZE_SHIFT) - 1)) >> WORK_REFERRER_SHIFT};
}

// Whether the entry is one piece, to be scanned whole. What a tracked marker remembers is kept by page.
ALWAYS_INLINE bool is_simple(struct work work, unsigned rules) {
    uint64_t reach = work.info + (rules & TRACKED ? (work.start % MARK_PIECE - 1) << WORK_SIZE_SHIFT : 0);
    return !(reach & (-(uint64_t)MARK_PIECE << WORK_SIZE_SHIFT | SCAN_TRACED << WORK_SCAN_SHIFT));
}

// Returns the bytes scanned.
ALWAYS_INLINE size_t scan_entry(struct pass *pass, struct mark_stack *stack, struct work work, unsigned rules) {
    size_t size = work.info >> WORK_SIZE_SHIFT;
    if (UNLIKELY(!is_simple(work, rules))) {
        save_top(pass, rules);
        size_t piece = mark_trace_or_cut(pass->marker, stack, work);
        load_top(pass);
        if (!piece)
            return size;
        size = piece;
    }
    scan_bytes(pass, (const char *)work.start, size, origin_of(work, pass->base), rules | STACKED);
    return size;
}

// Objects that start within ADJACENT bytes of each other were probably made one after the other; farther apart, a walk
// no longer goes one way. Such a walk fetches WALK_PREFETCH bytes ahead, which is about a memory access's worth of it.
enum { ADJACENT = 32, WALK_PREFETCH = 1024 };

ALWAYS_INLINE bool is_adjacent(const struct work *work, uintptr_t last) {
    return work->start - last + ADJACENT <= 2 * (uintptr_t)ADJACENT;
}

// Replaces the entry that was just scanned with one of the two newest, if that lies next to it. What a program has
// built in one go is then walked in address order, where the branches repeat and the labels stay in the cache.
ALWAYS_INLINE bool take_adjacent(struct pass *pass, const struct work *bottom, struct work *work) {
    uintptr_t last = work->start;
    if (pass->top > bottom && is_adjacent(pass->top - 1, last)) {
        copy_work(work, pass->top - 1);
    } else if (pass->top - bottom > 1 && is_adjacent(pass->top - 2, last)) {
        copy_work(work, pass->top - 2);
        copy_work(pass->top - 2, pass->top - 1);
    } else {
        return false;
    }
    pass->top--;
    __builtin_prefetch((const void *)(work->start + (work->start - last) * (WALK_PREFETCH / ADJACENT)));
    return true;
}

// Entries wait in a queue between the stack and their scan, for as long as it takes to fetch their memory.
ALWAYS_INLINE void scan_stack(struct marker *marker, struct mark_stack *stack, ptrdiff_t budget, unsigned rules) {
    struct work *const queue = marker->queue;
    size_t head = 0;
    size_t tail = 0;
    ptrdiff_t left = budget;
    struct pass pass = begin_pass(marker, rules);
    const struct work *const bottom = stack->entries;
    for (;;) {
        if (LIKELY(rules & TRACKED ? stack->depth > 0 : pass.top > bottom)) {
            struct work *next = &queue[tail % MARK_BATCH];
            copy_work(next, rules & TRACKED ? bottom + --stack->depth : --pass.top);
            if ((rules & TRACKED) && UNLIKELY(stack->depth < stack->unchecked)) {
                stack->unchecked = stack->depth;
                if (!tracked_is_still_there(marker, next))
                    continue;
            }
            __builtin_prefetch((const void *)next->start);
            if (UNLIKELY(++tail - head < MARK_BATCH))
                continue;
        } else if (head == tail) {
            if (visit_deferred(&pass, rules))
                continue;
            break;
        }
        struct work work;
        copy_work(&work, &queue[head++ % MARK_BATCH]);
        do
            left -= (ptrdiff_t)scan_entry(&pass, stack, work, rules);
        while (!(rules & TRACKED) && LIKELY(left > 0) && take_adjacent(&pass, bottom, &work));
        if (UNLIKELY(left <= 0))
            break;
    }
    visit_deferred(&pass, rules);
    save_top(&pass, rules);
    while (tail > head)
        stack->entries[stack->depth++] = queue[--tail % MARK_BATCH];
    marker->scanned += (size_t)(budget - left);
}

ALWAYS_INLINE void scan_piece(struct marker *marker, const char *bytes, size_t size, unsigned rules) {
    struct pass pass = begin_pass(marker, rules);
    pass.run = marker->run;
    pass.run_bytes = marker->run_bytes;
    if (rules & TRACKED)
        pass.holds = tracked_labels(marker->origin.referrer, rules);
    scan_bytes(&pass, bytes, size, marker->origin, rules);
    save_top(&pass, rules);
}

#endif
