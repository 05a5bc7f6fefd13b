// The marker's inner loops. Each is compiled once for each combination of rules, so that none tests a rule per word.
#include "collector/mark/marker_internal.h"
#include "collector/trains/trains.h"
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

// Bytes of a big object between two questions whether what follows was ever touched.
enum { SKIP_STEP = 256 << 10 };
// The labels of objects nearer than this to the one being scanned are likely to be in the cache. So are all the labels
// of a heap that is not much bigger.
#define NEAR (16 * MB)

uintptr_t (*mark_first_touched)(uintptr_t begin, uintptr_t end);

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

// The tracer leaves young objects to the minor collections.
ALWAYS_INLINE struct pass begin_pass(struct marker *marker, unsigned rules) {
    struct mark_stack *stack = &marker->stack;
    return (struct pass){.marker = marker,
                         .base = heap.base,
                         .span = rules & BESIDE ? __atomic_load_n(&heap.span, __ATOMIC_ACQUIRE) : heap.span,
                         .units = heap.blocks,
                         .top = stack->entries + stack->depth,
                         .limit = stack->entries + stack->room,
                         .holds = (rules & BESIDE ? 0 : trains.young) | step.condemned};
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
    if ((rules & BESIDE) && !(unit = trains_settled_block(unit, value)))
        return;
    size_t slot = block_slot_of(unit, value);
    uint8_t *label = unit->labels + slot;
    uint8_t old = RELAXED_LOAD(*label);
    uint8_t new = marker->fate[old];
    if (rules & TRACKED ? !label_in(old, pass->holds) : new == old) {
        if (rules & TRACKED)
            pass->seen |= LABEL_SET(label_train(old));
        // Only the preload sets blocks aside. This one will get its labels back, and be marked next time.
        if ((rules & UNALIGNED) && UNLIKELY(old == LABEL_SET_ASIDE))
            blacklist_add((value - pass->base) / UNIT_BYTES);
        return;
    }
    uintptr_t start = block_slot_start(unit, slot);
    if ((rules & DISPLACED) && !marker->rules.displacements[min_size(value - start, MAX_DISPLACEMENT)])
        return;
    // Since the last pause, a large object may have grown beyond the trains' tables. The new part is dirty.
    size_t size = rules & BESIDE ? min_size(RELAXED_LOAD(unit->size), pass->base + trains.span - start) : unit->size;
    struct hit hit = {label, {start, work_info(unit, size)}};
    if (rules & TRACKED) {
        size_t first = (unit->start - pass->base) / UNIT_BYTES;
        pass->seen |= LABEL_SET(trains_board(marker, hit, first, old, pass->from, rules & BESIDE));
        return;
    }
    RELAXED_STORE(*label, new);
    if (work_scan(hit.work) == SCAN_NOTHING)
        return;
    if (LIKELY(pass->top < pass->limit))
        copy_work(pass->top++, &hit.work);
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

// Whether a value that the filter found in these bytes is one that `tags_near_start` rules out. The filter drops the
// tag, so the bytes are searched for the value without one; that is needed only before it would have an effect.
static NOINLINE bool is_far_and_tagged(const struct marker *marker, uintptr_t value, const char *bytes, size_t size) {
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
            if (!may_be_far || !is_far_and_tagged(pass->marker, candidates[i], bytes, size))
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
        trains_remember(from, pass->seen);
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

ALWAYS_INLINE struct origin origin_of(struct work work, uintptr_t base) {
    return (struct origin){(uint32_t)((work.start - base) / PAGE_BYTES), (work.info >> WORK_LABEL_SHIFT) % LABELS,
                           (work.info & (bit(WORK_SIZE_SHIFT) - 1)) >> WORK_REFERRER_SHIFT};
}

// Whether the entry is one piece, to be scanned whole. What a tracked marker remembers is kept by page.
ALWAYS_INLINE bool is_simple(struct work work, unsigned rules) {
    uint64_t reach = work.info + (rules & TRACKED ? (work.start % MARK_PIECE - 1) << WORK_SIZE_SHIFT : 0);
    return !(reach & (-(uint64_t)MARK_PIECE << WORK_SIZE_SHIFT | SCAN_TRACED << WORK_SCAN_SHIFT));
}

// For any other entry. Returns how many of its bytes the caller is to scan. It is kept out of the loop, whose values
// then stay in registers.
static NOINLINE size_t trace_or_cut(struct marker *marker, struct mark_stack *stack, struct work work) {
    if (work_scan(work) != SCAN_TRACED)
        return cut_piece(stack, work);
    if (marker->beside) {
        step.traced.entries[step.traced.depth++] = work;
        return 0;
    }
    size_t size = work.info >> WORK_SIZE_SHIFT;
    marker->origin = origin_of(work, heap.base);
    heap.kinds[(uint8_t)work.info].trace(marker, (void *)work.start, size, (uint8_t)work.info);
    return 0;
}

// Returns the bytes scanned.
ALWAYS_INLINE size_t scan_entry(struct pass *pass, struct mark_stack *stack, struct work work, unsigned rules) {
    size_t size = work.info >> WORK_SIZE_SHIFT;
    if (UNLIKELY(!is_simple(work, rules))) {
        save_top(pass, rules);
        size_t piece = trace_or_cut(pass->marker, stack, work);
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
                if (!still_there(marker, next))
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

// Calls `function` with a last argument that is the marker's rules as a constant.
#define WITH_RULES(marker, function, ...)                                                                              \
    do {                                                                                                               \
        if ((marker)->beside && (marker)->rules.displacements)                                                         \
            function(marker, __VA_ARGS__, TRACKED | BESIDE | DISPLACED);                                               \
        else if ((marker)->beside)                                                                                     \
            function(marker, __VA_ARGS__, TRACKED | BESIDE);                                                           \
        else if ((marker)->tracked && (marker)->rules.unaligned)                                                       \
            function(marker, __VA_ARGS__, TRACKED | UNALIGNED);                                                        \
        else if ((marker)->tracked && (marker)->rules.displacements)                                                   \
            function(marker, __VA_ARGS__, TRACKED | DISPLACED);                                                        \
        else if ((marker)->tracked)                                                                                    \
            function(marker, __VA_ARGS__, TRACKED);                                                                    \
        else if ((marker)->rules.unaligned)                                                                            \
            function(marker, __VA_ARGS__, UNALIGNED);                                                                  \
        else if ((marker)->rules.displacements)                                                                        \
            function(marker, __VA_ARGS__, DISPLACED);                                                                  \
        else                                                                                                           \
            function(marker, __VA_ARGS__, 0);                                                                          \
    } while (0)

ALWAYS_INLINE void scan_near_or_far(struct marker *marker, struct mark_stack *stack, ptrdiff_t budget, unsigned rules) {
    if (!(rules & TRACKED) && heap.mapped > 2 * NEAR)
        scan_stack(marker, stack, budget, rules | DEFERRING);
    else
        scan_stack(marker, stack, budget, rules);
}

bool mark_scan(struct marker *marker, struct mark_stack *stack, size_t rounds) {
    if (stack->depth == 0)
        return false;
    struct origin outer = marker->origin;
    marker->scanning = true;
    WITH_RULES(marker, scan_near_or_far, stack, (ptrdiff_t)min_size(rounds, PTRDIFF_MAX / MARK_ROUND) * MARK_ROUND);
    marker->scanning = false;
    marker->origin = outer;
    return stack->depth > 0;
}

ALWAYS_INLINE void scan_piece(struct marker *marker, const char *bytes, size_t size, unsigned rules) {
    struct pass pass = begin_pass(marker, rules);
    pass.run = marker->run;
    pass.run_bytes = marker->run_bytes;
    if ((rules & TRACKED) && marker->origin.referrer == REFERRER_CONDEMNED)
        pass.holds &= ~step.condemned;
    if ((rules & TRACKED) && marker->origin.referrer == REFERRER_BIG_ROOT)
        pass.holds |= AGED_LABELS;
    scan_bytes(&pass, bytes, size, marker->origin, rules);
    save_top(&pass, rules);
}

static void mark_piece(struct marker *marker, const char *bytes, size_t size) {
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
