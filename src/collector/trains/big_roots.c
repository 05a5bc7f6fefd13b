#include "collector/trains/big_roots.h"

#include "collector/trains/barrier.h"
#include "collector/trains/remap.h"
#include "platform/memory/dirty.h"
#include "platform/memory/remap.h"
#include "platform/sys.h"

#include <string.h>

// Less is scanned faster than the kernel can be asked about it.
#define BIG (1 * MB)
// Scanned between two looks at the clock, in some tens of microseconds.
#define PIECE (256 * KB)
enum {
    MAX_RANGES = 512, // the list is searched linearly; any more are scanned whole, like small roots
    RUNS = 32,        // of dirty pages for each question to the kernel; they are kept on the program's stack
};

// The present list, and the one before it.
static struct list {
    struct range {
        uintptr_t begin, end;
        root_scanner *scan;
    } ranges[MAX_RANGES];
    size_t count;
} big, earlier;

// Mappings that were kept apart stay so when the mode has ended, and in the child of a fork.
static bool ever_tracked;

void big_roots_forget(void) {
    memcpy(earlier.ranges, big.ranges, big.count * sizeof *big.ranges);
    earlier.count = big.count;
    big.count = 0;
}

bool big_roots_exist(void) {
    return big.count > 0;
}

static const struct range *lowest_reaching_past(const struct list *list, uintptr_t cursor) {
    const struct range *lowest = NULL;
    for (const struct range *range = list->ranges; range < list->ranges + list->count; range++)
        if (range->end > cursor && (!lowest || range->begin < lowest->begin))
            lowest = range;
    return lowest;
}

// A step may have gone by a part while it was not listed, so its pages cannot count as clean.
static bool unprotect_new_parts(uintptr_t begin, uintptr_t end) {
    while (begin < end) {
        const struct range *listed = lowest_reaching_past(&earlier, begin);
        uintptr_t gap_end = listed ? min_size(listed->begin, end) : end;
        if (begin < gap_end && !dirty_unprotect(begin, gap_end))
            return false;
        begin = listed ? listed->end : end;
    }
    return true;
}

bool mark_big_root(struct marker *marker, uintptr_t begin, uintptr_t end, root_scanner *scan) {
    if (!marker->tracked || barrier_method() != BARRIER_USERFAULTFD || end - begin < BIG || big.count == MAX_RANGES)
        return false;
    // Pages that were moved here are no longer watched, but may have kept their protection.
    bool known = dirty_is_tracked(begin, end);
    RELAXED_STORE(ever_tracked, true);
    // Watching it again proves that the watcher is us and not the program.
    if (!dirty_track(begin, end) || !(known ? unprotect_new_parts(begin, end) : dirty_unprotect(begin, end)))
        return false;
    big.ranges[big.count++] = (struct range){begin, end, scan};
    return true;
}

// A pointer may lie across the edge of a run, so the pages beside it are read too.
static const char *scan_around(struct marker *marker, const struct range *range, uintptr_t begin, uintptr_t end) {
    size_t margin = marker->rules.unaligned ? PAGE_BYTES : 0;
    return range->scan(marker, max_size(begin - margin, range->begin), min_size(end + margin, range->end));
}

static const char *scan_run(struct marker *marker, const struct range *range, struct scan_region run,
                            struct progress *progress, bool (*out_of_time)(void), bool *finished) {
    for (uintptr_t at = run.start, end; at < run.end; at = end) {
        end = min_size(at + PIECE, run.end);
        // Protected first: it may be the stack that we are running on.
        dirty_protect(at, end);
        progress_note(progress, at, end);
        mark_set_origin(marker, (struct origin){.referrer = REFERRER_BIG_ROOT});
        const char *failure = scan_around(marker, range, at, end);
        mark_set_origin(marker, (struct origin){0});
        if (failure) {
            dirty_unprotect(at, end);
            return failure;
        }
        if (out_of_time()) {
            *finished = false;
            break;
        }
    }
    return NULL;
}

const char *big_roots_scan_dirty(struct marker *marker, struct progress *progress, bool (*out_of_time)(void),
                                 bool *finished) {
    const char *failure = NULL;
    *finished = true;
    for (const struct range *range = big.ranges; range < big.ranges + big.count; range++) {
        for (uintptr_t cursor = range->begin; cursor < range->end && *finished && !failure;) {
            struct scan_region runs[RUNS];
            long count = dirty_find(&cursor, range->end, true, runs, RUNS);
            if (count < 0)
                return "the dirty pages of a root cannot be found";
            for (long i = 0; i < count && *finished && !failure; i++)
                failure = scan_run(marker, range, runs[i], progress, out_of_time, finished);
        }
    }
    return failure;
}

const char *big_roots_scan_from(struct marker *marker, uintptr_t *cursor, bool (*out_of_time)(void), bool *finished) {
    const struct range *range;
    while ((range = lowest_reaching_past(&big, *cursor))) {
        uintptr_t begin = max_size(*cursor, range->begin);
        if (mark_first_touched)
            begin = mark_first_touched(begin, range->end);
        uintptr_t end = min_size(begin + PIECE, range->end);
        const char *failure = begin < end ? scan_around(marker, range, begin, end) : NULL;
        if (failure)
            return failure;
        *cursor = end;
        if (out_of_time())
            break;
    }
    *finished = !lowest_reaching_past(&big, *cursor);
    return NULL;
}

void *incremental_retry_remap(void *result, void *from, size_t size, size_t new_size, int flags, void *to) {
    if (result != MAP_FAILED || errno != EFAULT || !RELAXED_LOAD(ever_tracked))
        return result;
    collector_lock();
    long moved = remap_in_pieces((uintptr_t)from, size, new_size, flags, (uintptr_t)to);
    collector_unlock();
    if (!sys_failed(moved))
        return (void *)moved;
    errno = (int)-moved;
    return MAP_FAILED;
}
