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

enum wanted { EVERY, SHARED, WRITTEN };

// The first wanted mapping that ends after `at`, unless it begins at or after `end`.
static struct mapping next_wanted(struct walk *walk, uintptr_t at, uintptr_t end, enum wanted wanted) {
    if (wanted == SHARED && walk->next_shared <= at)
        walk->next_shared = maps_next(&walk->query, at, MAPS_SHARED).begin;
    if (wanted != EVERY)
        at = wanted == SHARED ? max_size(at, walk->next_shared) : pagemap_skip_unwritten(at, end);
    return at < end ? maps_next(&walk->query, at, MAPS_ANY) : (struct mapping){.begin = end};
}

static bool visit_stretch(struct walk *walk, uintptr_t begin, uintptr_t end, enum wanted wanted) {
    for (uintptr_t at = begin; at < end;) {
        struct mapping mapping = next_wanted(walk, at, end, wanted);
        if (mapping.begin >= end)
            break;
        mapping.begin = max_size(mapping.begin, at);
        at = mapping.end = min_size(mapping.end, end);
        if (!walk->visit(&mapping))
            return false;
    }
    return true;
}

static bool visit_all(struct walk *walk, bool recount) {
    static bool many;
    walk->top = find_top(walk);
    if (recount)
        many = heap_has_many_mappings(walk);
    bool plain = many && heap_is_plain(walk);
    for (uintptr_t begin = 0, end; begin < walk->top && !walk->query.failed; begin = end) {
        end = walk->top;
        bool is_heap = walk->is_heap(begin, &end);
        struct mapping whole = {begin, end, .access = ACCESS_READ | ACCESS_WRITE, .backing = BACKING_PRIVATE};
        if (!(is_heap && plain ? walk->visit(&whole) : visit_stretch(walk, begin, end, is_heap ? EVERY : SHARED)))
            return false;
    }
    return walk->top > PAGE_BYTES;
}

bool abridged_each(heap_test *is_heap, bool recount, bool (*visit)(const struct mapping *mapping)) {
    struct walk walk = {maps_query_open(), is_heap, visit, 0, 0};
    bool visited = visit_all(&walk, recount);
    maps_query_close(&walk.query);
    return visited && !walk.query.failed;
}

bool abridged_fill_in(const struct mapping *listed, size_t count, bool (*visit)(const struct mapping *mapping)) {
    struct walk walk = {.query = maps_query_open(), .visit = visit};
    uintptr_t top = find_top(&walk), at = 0;
    bool visited = top > PAGE_BYTES;
    for (size_t i = 0; visited && i < count; at = listed[i++].end)
        visited = visit_stretch(&walk, at, listed[i].begin, WRITTEN) && visit(&listed[i]);
    visited = visited && visit_stretch(&walk, at, top, WRITTEN);
    maps_query_close(&walk.query);
    return visited && !walk.query.failed;
}
