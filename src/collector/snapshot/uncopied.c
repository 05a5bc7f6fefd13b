#include "collector/snapshot/uncopied.h"

#include "base/meta.h"
#include "collector/mark/marker_internal.h"
#include "collector/whole_process.h"
#include "heap/block_supply.h"
#include "platform/memory/snapshot.h"

#include <string.h>

static struct {
    struct uncopied known;
    uintptr_t *pointers;
    size_t count, capacity;
    bool out_of_memory;
} kept;

static void keep_pointers(const char *bytes, size_t size, uintptr_t address, void *context) {
    (void)address, (void)context;
    for (size_t at = 0; at < size && !kept.out_of_memory; at += MARK_PIECE) {
        size_t piece = min_size(size - at, MARK_PIECE + MARK_OVERLAP);
        if (kept.count + piece > kept.capacity) {
            size_t capacity = max_size(2 * kept.capacity, 2 * (size_t)(MARK_PIECE + MARK_OVERLAP));
            uintptr_t *pointers = meta_allocate(capacity * sizeof *pointers);
            if ((kept.out_of_memory = !pointers))
                return;
            if (kept.count)
                memcpy(pointers, kept.pointers, kept.count * sizeof *pointers);
            meta_free(kept.pointers, kept.capacity * sizeof *pointers);
            kept.pointers = pointers;
            kept.capacity = capacity;
        }
        kept.count += heap_vector.filter(bytes + at, piece, heap.base, heap.span, kept.pointers + kept.count);
    }
}

static bool overlaps(const struct uncopied *list, uintptr_t begin, uintptr_t end) {
    for (const struct range *range = list->ranges; range < list->ranges + list->count; range++)
        if (range->begin < end && begin < range->end)
            return true;
    return false;
}

static bool is_read_in_pause(const struct mapping *mapping) {
    return !mapping_is_private(mapping) || overlaps(&kept.known, mapping->begin, mapping->end);
}

const char *uncopied_read(void) {
    kept.count = 0;
    kept.out_of_memory = false;
    const char *failure = process_each_root_in(is_read_in_pause, keep_pointers, NULL);
    return !failure && kept.out_of_memory ? "no memory is left for the collector" : failure;
}

const char *uncopied_enter_copy(void) {
    return process_enter_snapshot(kept.pointers, kept.count);
}

void uncopied_learn(const struct uncopied *uncopied) {
    kept.known.count = uncopied->count;
    memcpy(kept.known.ranges, uncopied->ranges, uncopied->count * sizeof *uncopied->ranges);
}

struct comparison {
    struct uncopied *list;
    size_t next;    // of the program's mappings, as they were in the pause
    uintptr_t seen; // the end of the last mapping that the copy has intact
    enum uncopied_verdict verdict;
};

// The copy lacks [comparison->seen, end).
static void note_gap(struct comparison *comparison, uintptr_t end) {
    struct uncopied *list = comparison->list;
    for (; comparison->next < roots_mapping_count(); comparison->next++) {
        const struct mapping *mapping = roots_mapping(comparison->next);
        struct range part = {max_size(mapping->begin, comparison->seen), min_size(mapping->end, end)};
        if (part.begin < part.end && mapping_is_private(mapping)) {
            if (!process_is_all_programs(part.begin, part.end) || list->count == MOST_UNCOPIED) {
                comparison->verdict = UNCOPIED_HEAP;
                return;
            }
            list->ranges[list->count++] = part;
            if (!is_read_in_pause(mapping) && comparison->verdict == UNCOPIED_READ)
                comparison->verdict = UNCOPIED_UNREAD;
        }
        if (mapping->end > end)
            break;
    }
}

static void note_intact(uintptr_t begin, uintptr_t end, void *context) {
    struct comparison *comparison = context;
    note_gap(comparison, begin);
    comparison->seen = end;
}

enum uncopied_verdict uncopied_check(struct uncopied *uncopied, const char **failure) {
    static const char *const failures[] = {
        [UNCOPIED_UNKNOWN] = "the mappings cannot be read from /proc",
        [UNCOPIED_UNREAD] = "a fork does not copy all of the program's memory",
        [UNCOPIED_HEAP] = "a fork does not copy all of the heap",
    };
    struct comparison comparison = {.list = uncopied, .verdict = UNCOPIED_READ};
    if (snapshot_each_intact_mapping(note_intact, &comparison))
        note_gap(&comparison, UINTPTR_MAX);
    else
        comparison.verdict = UNCOPIED_UNKNOWN;
    *failure = failures[comparison.verdict];
    return comparison.verdict;
}
