#include "collector/snapshot/collapse.h"

#include "base/assert.h"
#include "base/meta.h"
#include "collector/schedule/pace.h"
#include "collector/schedule/room.h"
#include "heap/huge_pages.h"
#include "platform/helpers/helper.h"
#include "platform/memory/memory.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"

enum {
    GIVE_WAY_NS = 50000, // long enough for a thread that waits for the mappings' lock to wake and take it
    HELPER_STACK_BYTES = 64 << 10,
};

enum phase { PHASE_NONE, PHASE_CHOOSING, PHASE_JOINING, PHASE_HELPED };

static struct {
    enum phase phase; // also read without the lock
    size_t chunks;    // that the heap had at the start
    size_t next;      // of those, in this phase
    struct helper helper;
    char *stack;
} collapse;

static void enter(enum phase phase) {
    collapse.next = 0;
    RELAXED_STORE(collapse.phase, phase);
}

void collapse_begin(void) {
    collapse_cancel();
    collapse.chunks = pages_chunk_count();
    if (heap.settings.huge_pages && memory_can_collapse())
        enter(PHASE_CHOOSING);
}

bool collapse_is_due(void) {
    return RELAXED_LOAD(collapse.phase) != PHASE_NONE;
}

// Joining copies every page, those that are shared with a parent or a child too, and fills the gaps.
static void choose(size_t index) {
    struct chunk *chunk = pages_chunk(index);
    chunk->to_join = chunk_may_be_huge(chunk) && pagemap_unshared_bytes(chunk_address(index)) >= CHUNK_BYTES / 2;
}

// The kernel returns at once if the chunk is whole.
static void join(size_t index) {
    const struct chunk *chunk = pages_chunk(index);
    if (chunk->to_join && chunk_may_be_huge(chunk) && !room_is_tight(CHUNK_BYTES))
        memory_collapse(chunk_address(index));
}

// No fault is served while a chunk is copied, so the helper gives way before each, and while the collector is at work.
static void join_all(struct helper *self) {
    for (size_t index = 0; index < collapse.chunks; index++) {
        if (!pages_chunk(index)->to_join)
            continue;
        do {
            nap(GIVE_WAY_NS);
            if (helper_is_unwanted(self))
                return;
        } while (lock_is_taken(&core.lock));
        join(index);
    }
}

// A program that leaks is collected so often that the copying would take much of its time.
static bool start_helper(void) {
    if (!pace_has_leaked() || !core_helpers_may_linger() || !helper_is_possible(HELPER_PROCESS))
        return false;
    // Rule 3: a program that has lost nothing gets no helper in its memory.
    ASSERT(RELAXED_LOAD(heap.found_lost) > 0);
    if (!collapse.stack && !(collapse.stack = meta_allocate(HELPER_STACK_BYTES)))
        return false;
    return helper_start(&collapse.helper, (struct helper_job){HELPER_PROCESS, join_all, .stack = collapse.stack,
                                                              .stack_bytes = HELPER_STACK_BYTES});
}

// Returns whether every chunk has been visited.
static bool visit_until(uint64_t deadline, void (*visit)(size_t index)) {
    do
        visit(collapse.next++);
    while (collapse.next < collapse.chunks && os_now() < deadline);
    return collapse.next == collapse.chunks;
}

enum progress collapse_step(uint64_t deadline) {
    if (collapse.phase == PHASE_CHOOSING) {
        pagemap_open();
        bool readable = pagemap_is_readable(), chosen = readable && visit_until(deadline, choose);
        pagemap_close();
        if (!readable)
            enter(PHASE_NONE);
        else if (chosen)
            enter(start_helper() ? PHASE_HELPED : PHASE_JOINING);
    } else if (collapse.phase == PHASE_HELPED && !helper_has_ended(&collapse.helper)) {
        return PROGRESS_AWAITED;
    } else if (collapse.phase != PHASE_JOINING || visit_until(deadline, join)) {
        enter(PHASE_NONE);
    }
    return PROGRESS_MADE;
}

void collapse_cancel(void) {
    helper_end(&collapse.helper);
    enter(PHASE_NONE);
}
