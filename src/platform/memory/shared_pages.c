#include "platform/memory/shared_pages.h"

#include "platform/memory/maps.h"
#include "platform/os.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"

// When a mapping has more runs than are left, the last is stretched over the others.
enum { MOST_RANGES = 256, KEPT_FOR_LATER_MAPPINGS = 64 };

// In address order.
struct bequest {
    int heir; // the process for which the ranges are all that its ancestors have used, or 0
    size_t count;
    struct {
        uintptr_t begin, end;
    } ranges[MOST_RANGES];
};

static struct bequest inherited, made;

// A new program has no ancestor in its memory.
__attribute__((constructor)) static void start(void) {
    inherited.heir = os_process_id();
}

static bool are_known_without_mincore(void) {
    return pagemap_is_readable() && inherited.heir == os_process_id();
}

bool shared_pages_are_known(void) {
    return filter_allows(SYS_mincore) || are_known_without_mincore();
}

struct page_run shared_pages_next(uintptr_t begin, uintptr_t end) {
    if (filter_allows(SYS_mincore) || !are_known_without_mincore())
        return pagemap_next_resident(begin, end);
    size_t next = 0;
    while (next < inherited.count && inherited.ranges[next].end <= begin)
        next++;
    struct page_run old = {end, end, false};
    if (next < inherited.count && inherited.ranges[next].begin < end) {
        old.begin = inherited.ranges[next].begin > begin ? inherited.ranges[next].begin : begin;
        old.end = inherited.ranges[next].end < end ? inherited.ranges[next].end : end;
    }
    struct page_run used = begin < old.begin ? pagemap_next_used(begin, old.begin) : (struct page_run){0};
    return used.begin < used.end ? (struct page_run){used.begin, used.end, false} : old;
}

static bool bequeath(const struct mapping *mapping) {
    if (mapping->backing != BACKING_SHARED_MEMORY && mapping->backing != BACKING_SHARED_FILE &&
        mapping->backing != BACKING_SECRET)
        return true;
    if (!are_known_without_mincore() || made.count == MOST_RANGES)
        return false;
    size_t first = made.count;
    for (struct page_run run = {.end = mapping->begin}; run.end < mapping->end;) {
        run = shared_pages_next(run.end, mapping->end);
        if (run.begin == run.end)
            break;
        if (made.count == first || made.count < MOST_RANGES - KEPT_FOR_LATER_MAPPINGS)
            made.ranges[made.count++].begin = run.begin;
        made.ranges[made.count - 1].end = run.end;
    }
    return true;
}

void shared_pages_before_fork(void) {
    made.heir = 0;
    made.count = 0;
    if (filter_is_known_to_allow(SYS_mincore))
        return;
    pagemap_open();
    made.heir = maps_each(bequeath);
    pagemap_close();
}

void shared_pages_after_fork_in_child(void) {
    inherited.heir = 0;
    if (!made.heir)
        return;
    inherited = made;
    inherited.heir = os_process_id();
}
