#include "roots/abridged.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"

struct walk {
    struct maps_query query;
    heap_test *is_heap;
    bool (*visit)(const struct mapping *mapping);
    uintptr_t top;         // the end of the last mapping
    uintptr_t next_shared; // no shared mapping lies between the cursor and this
};

static uintptr_t find_top(struct walk *walk) {
    uintptr_t last_page = 0;
    for (uintptr_t step = (uintptr_t)1 << 62; step >= PAGE_BYTES; step /= 2)
        if (maps_next(&walk->query, last_page | step, MAPS_ANY).begin != UINTPTR_MAX)
            last_page |= step;
    return last_page + PAGE_BYTES;
}

static bool heap_has_many_mappings(struct walk *walk) {
    size_t count = 0;
    for (uintptr_t begin = 0, end; begin < walk->top; begin = end) {
        end = walk->top;
        bool is_heap = walk->is_heap(begin, &end);
        for (uintptr_t at = begin; is_heap && at < end; at = maps_next(&walk->query, at, MAPS_ANY).end)
            if (++count > MANY_MAPPINGS)
                return true;
    }
    return false;
}

// The kernel keeps a sum of all that is private and writable, but for stacks. If the mappings outside the heap fall
// short of it by the heap's whole size, then no part of the heap is missing or protected. Any doubt only makes them
// fall short by less.
static bool heap_is_plain(struct walk *walk) {
    size_t sum = 0;
    for (uintptr_t begin = 0, end; begin < walk->top; begin = end) {
        end = walk->top;
        if (walk->is_heap(begin, &end)) {
            sum += end - begin;
            continue;
        }
        for (uintptr_t at = begin; at < end;) {
            struct mapping mapping = maps_next(&walk->query, at, MAPS_WRITABLE);
            if (mapping.begin < end && !walk->query.was_shared && mapping.backing != BACKING_MAIN_STACK)
                sum += min_size(mapping.end, end) - max_size(mapping.begin, at);
            at = mapping.end;
        }
    }
    return sum == maps_data_bytes();
}

// The first address in [at, end) that may hold a pointer, or one beyond.
static uintptr_t next_of_interest(struct walk *walk, uintptr_t at, uintptr_t end) {
    if (walk->next_shared <= at)
        walk->next_shared = maps_next(&walk->query, at, MAPS_SHARED).begin;
    return walk->next_shared <= at ? at : pagemap_skip_unwritten(at, min_size(walk->next_shared, end));
}

static bool visit_stretch(struct walk *walk, uintptr_t begin, uintptr_t end, bool all) {
    for (uintptr_t at = begin; at < end;) {
        uintptr_t wanted = all ? at : next_of_interest(walk, at, end);
        struct mapping mapping = maps_next(&walk->query, wanted, MAPS_ANY);
        if (wanted >= end || mapping.begin >= end)
            break;
        mapping.begin = max_size(mapping.begin, at);
        at = mapping.end = min_size(mapping.end, end);
        if (!walk->visit(&mapping))
            return false;
    }
    return true;
}

static bool visit_all(struct walk *walk) {
    walk->top = find_top(walk);
    bool plain = heap_has_many_mappings(walk) && heap_is_plain(walk);
    for (uintptr_t begin = 0, end; begin < walk->top && !walk->query.failed; begin = end) {
        end = walk->top;
        bool is_heap = walk->is_heap(begin, &end);
        struct mapping whole = {begin, end, .access = ACCESS_READ | ACCESS_WRITE, .backing = BACKING_PRIVATE};
        if (!(is_heap && plain ? walk->visit(&whole) : visit_stretch(walk, begin, end, is_heap)))
            return false;
    }
    return walk->top > PAGE_BYTES;
}

bool abridged_each(heap_test *is_heap, bool (*visit)(const struct mapping *mapping)) {
    struct walk walk = {maps_query_open(), is_heap, visit, 0, 0};
    bool visited = visit_all(&walk);
    maps_query_close(&walk.query);
    return visited && !walk.query.failed;
}
