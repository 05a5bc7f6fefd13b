#include "collector/snapshot/collapse.h"

#include "collector/schedule/room.h"
#include "heap/huge_pages.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"

static size_t chunks_left; // to look at, from the top down

void collapse_begin(void) {
    RELAXED_STORE(chunks_left, heap.settings.huge_pages && memory_can_collapse() ? pages_chunk_count() : 0);
}

bool collapse_is_due(void) {
    return RELAXED_LOAD(chunks_left) != 0;
}

// Joining copies every page, those that are shared with a parent or a child too, and fills the gaps. No fork can come
// between the look and the copy, as a fork takes the collector's lock.
static bool is_worth_joining(size_t index) {
    return chunk_may_be_huge(pages_chunk(index)) && !room_is_tight(CHUNK_BYTES) &&
           pagemap_unshared_bytes(chunk_address(index)) >= CHUNK_BYTES / 2;
}

enum progress collapse_step(uint64_t deadline) {
    pagemap_open();
    size_t left = pagemap_is_readable() ? chunks_left : 0;
    for (bool more = left; more; more = left && os_now() < deadline)
        if (is_worth_joining(--left))
            memory_collapse(chunk_address(left));
    pagemap_close();
    RELAXED_STORE(chunks_left, left);
    return PROGRESS_MADE;
}

void collapse_cancel(void) {
    RELAXED_STORE(chunks_left, 0);
}
