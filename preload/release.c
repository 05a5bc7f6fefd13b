// free and realloc, for all that the fast path leaves: large blocks, the other modes, and pointers that are not right.
#include "shim.h"

#include "allocators.h"
#include "base/print.h"
#include "collector/collector.h"
#include "heap/set_aside.h"
#include "leaks/growth/sample.h"
#include "leaks/watch.h"
#include "misuse.h"
#include "platform/elf/symbols.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

bool shim_is_foreign(const void *pointer) {
    uintptr_t end = (uintptr_t)pointer + 1;
    if (heap_owns((uintptr_t)pointer, &end))
        return false;
    if (!shim_start() || allocators_other_is_in_use())
        return true;
    // glibc's heap is seldom used at all, and then no pointer can be from it.
    static bool in_use;
    if (!RELAXED_LOAD(in_use)) {
        // Not mallinfo2, which glibc has only from 2.33.
        struct mallinfo glibc = ((struct mallinfo(*)(void))NEXT_ADDRESS("mallinfo"))();
        RELAXED_STORE(in_use, glibc.arena || glibc.hblks);
    }
    return RELAXED_LOAD(in_use);
}

static const char freed_a_lost_block[] = "it freed or resized a block to which no pointer could be found";

// A block that the last collection found no pointer to has turned up in the program's hands.
// Returns false if it is set aside, and so must stay as it is.
static bool caught_hiding(const char *call, const void *pointer, struct object *object) {
    if (collector_note_hiding(freed_a_lost_block))
        return set_aside_revive(object);
    if (collector_stop_reclaiming("the program hides pointers"))
        print_warning("%s(%p): the program hides pointers, so lost blocks are no longer reclaimed", call, pointer);
    return true;
}

// Finds the allocated block that starts at this address, or says what is wrong with it.
static enum misuse identify(const char *call, void *pointer, struct object *object) {
    if (!heap_find(pointer, object))
        return shim_is_foreign(pointer) ? MISUSE_FOREIGN : MISUSE_WILD;
    uint8_t label = RELAXED_LOAD(*object->label);
    if (object->start != pointer)
        return label_is_taken(label) ? MISUSE_INTERIOR : MISUSE_WILD;
    if (label == LABEL_DEAD && !shim.deferred_span)
        return MISUSE_RECLAIMED;
    if (!label_is_taken(label) || (label & LABEL_QUARANTINED))
        return MISUSE_FREED;
    return !label_is_lost(label) || caught_hiding(call, pointer, object) ? MISUSE_NONE : MISUSE_SET_ASIDE;
}

static void release(const struct object *object) {
    if (shim.deferred_span)
        heap_quarantine(object->label, object->start);
    else
        heap_free(object);
}

// Where a use after free is forgiven, the block simply stays set aside.
static void release_set_aside(struct object *object) {
    if (!shim.deferred_span && set_aside_revive_or_close(object))
        heap_free(object);
    collector_note_hiding(freed_a_lost_block);
}

static void *resize_set_aside(struct object *object, size_t size) {
    void *moved = shim_allocate(size, GRANULE, false);
    if (moved) {
        memcpy(moved, object->start, min_size(size, object->size - SHIM_PADDING));
        release_set_aside(object);
    }
    return moved;
}

static void release_checked(const char *call, void *pointer) {
    struct object object;
    enum misuse misuse = identify(call, pointer, &object);
    if (misuse == MISUSE_NONE) {
        if (shim.watching)
            watch_freeing(pointer, false);
        release(&object);
    } else if (misuse == MISUSE_SET_ASIDE) {
        release_set_aside(&object);
    } else if (misuse != MISUSE_FOREIGN) {
        misuse_report(call, pointer, misuse);
    } else if (!shim.deferred_span) {
        // The forgiving modes keep the block instead: glibc would abort if it is not its own after all.
        NEXT(free)(pointer);
    }
}

static NOINLINE void release_watched(struct block *unit, uint8_t *label, void *pointer) {
    watch_freeing(pointer, false);
    // The slot is not the very next to be used, so that a dangling pointer seldom hides its successor's leak.
    struct free_list *list = &arena_of_thread->lists[unit->list];
    uint64_t slots = list->slots;
    arena_free(unit, label, pointer);
    list->slots &= slots;
}

void shim_release(void *pointer) {
    struct block *unit;
    uint8_t *label = heap_plain_label(pointer, RELAXED_LOAD(heap.span), &unit);
    if (LIKELY(label && shim.deferred_span))
        heap_quarantine(label, pointer);
    else if (label && shim.watching)
        release_watched(unit, label, pointer);
    else
        release_checked("free", pointer);
}

// Stale bytes past the end of a block could hide a leak.
static void clear_slack(const struct object *before, size_t size) {
    size_t kept = min_size(size, before->size);
    size_t slack = before->block->size - kept;
    if (slack && (before->start[kept] || memcmp(before->start + kept, before->start + kept + 1, slack - 1) != 0))
        memset(before->start + kept, 0, slack);
}

void *shim_resize(void *pointer, size_t size) {
    if (size == 0) {
        release_checked("realloc", pointer);
        return NULL;
    }
    struct object object;
    enum misuse misuse = identify("realloc", pointer, &object);
    if (misuse == MISUSE_FOREIGN)
        return NEXT(realloc)(pointer, size);
    if (misuse == MISUSE_SET_ASIDE)
        return resize_set_aside(&object, size);
    if (misuse != MISUSE_NONE) {
        misuse_report("realloc", pointer, misuse);
        return misuse_salvage(pointer, size);
    }
    bool sampling = RELAXED_LOAD(shim.sampling);
    if (size <= PTRDIFF_MAX && !(sampling && sample_wants_move(&object, size)) &&
        heap_resize(&object, size + SHIM_PADDING)) {
        if (sampling)
            sample_resized(&object, size);
        if (shim.watching) {
            watch_freeing(pointer, true);
            clear_slack(&object, size);
            watch_allocated(pointer, size);
        }
        return pointer;
    }
    void *moved = shim_allocate(size, GRANULE, false);
    if (!moved)
        return NULL;
    if (shim.watching)
        watch_freeing(pointer, true);
    size_t kept = min_size(size, object.size - SHIM_PADDING);
    // Where a use after free is forgiven, the old block must keep its contents.
    if (shim.deferred_span)
        memcpy(moved, pointer, kept);
    else
        heap_move_contents(moved, &object, kept);
    release(&object);
    return moved;
}
