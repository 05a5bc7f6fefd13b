#include "leaks/trace.h"

#include "base/assert.h"
#include "base/meta.h"
#include "collector/collector.h"
#include "leaks/capture.h"
#include "leaks/depot.h"
#include "leaks/note.h"
#include "leaks/roots.h"
#include "leaks/unwind/modules.h"

#include <string.h>

struct found {
    const char *start;
    uint32_t group;
};

// A breadth-first search that marks as it goes. The marker cannot say by which path it came.
//   - `queue` has room for every block that is condemned, and [head, tail) are marked but not yet scanned.
struct search {
    struct marker *marker;
    struct groups *groups;
    enum group_kind kind;
    block_weigher *weigh;
    struct tally *live; // these two are trace_lost's
    bool profile;
    struct found *queue;
    size_t head, tail, capacity;
    const char **starts; // see find_starts
    size_t start_count;
    enum root_rank { ROOT_OF_RUNTIME, ROOT_GLOBAL, ROOT_OTHER, ROOT_RANKS } rank; // the roots now being followed
    bool runtime_first;
    const char *failure;
};

static const char no_memory[] = "no memory is left for the check";

// Whether the word whose low bytes point into the object counts, by the marker's rule for tags.
static bool tag_allows(const char *tag, const char *end, uintptr_t address, const struct object *object) {
    bool tagged = (end - tag > 0 && tag[0]) || (end - tag > 1 && tag[1]);
    return !tagged || address - (uintptr_t)object->start < TAGGED_REACH;
}

// The next condemned block that a pointer at or after *at holds, by the marker's rules: at any byte offset, and perhaps
// with a tag. Leaves *at just after the pointer's first byte.
static bool next_condemned(struct search *search, const char **at, const char *end, struct object *object) {
    enum { POINTER_BYTES = ADDRESS_BITS / 8, TELLING_BYTE = POINTER_BYTES - 1 };
    int telling = (int)(heap.base >> 8 * TELLING_BYTE);
    for (const char *last; end - *at >= POINTER_BYTES &&
                           (last = memchr(*at + TELLING_BYTE, telling, (size_t)(end - *at) - TELLING_BYTE));) {
        uintptr_t value = 0;
        memcpy(&value, last - TELLING_BYTE, POINTER_BYTES);
        *at = last - TELLING_BYTE + 1;
        if (heap_find((const void *)value, object) && label_is_taken(*object->label) &&
            mark_is_condemned(search->marker, object) && tag_allows(last + 1, end, value, object))
            return true;
    }
    return false;
}

// What loading libunwind allocated is not the program's.
struct tally trace_weigh_exactly(const struct object *object) {
    const struct note *note = note_of(object);
    bool ours = note->flags & NOTE_IGNORED && !note->site;
    return ours || note_is_in_transit(note) ? (struct tally){0} : tally_of(object);
}

static void enqueue(struct search *search, const struct object *object, enum group_kind kind, uint32_t holder) {
    mark_only(search->marker, object);
    struct tally tally = search->weigh(object);
    uint32_t group =
        tally.blocks ? groups_add_held(search->groups, kind, holder, note_of(object)->site, tally) : holder;
    ASSERT(search->tail < search->capacity);
    search->queue[search->tail++] = (struct found){object->start, group};
}

static void drain(struct search *search) {
    while (search->head < search->tail) {
        struct found found = search->queue[search->head++];
        struct object holder, object;
        heap_find(found.start, &holder);
        for (const char *at = holder.start; next_condemned(search, &at, holder.start + holder.size, &object);)
            enqueue(search, &object, search->kind, found.group);
    }
    search->head = search->tail = 0;
}

static void count_object(const struct object *object, void *argument) {
    struct search *search = argument;
    if (mark_is_condemned(search->marker, object)) {
        search->capacity++;
    } else if (search->live) {
        struct tally tally = trace_weigh_exactly(object);
        tally_add(search->live, tally);
        if (search->profile && tally.blocks)
            groups_add(search->groups, GROUP_REACHABLE, 0, note_of(object)->site, tally);
    }
}

static bool open_search(struct search *search, struct marker *marker) {
    search->marker = marker;
    heap_each_object(count_object, search);
    search->queue =
        search->capacity ? meta_allocate(search->capacity * (sizeof *search->queue + sizeof *search->starts)) : NULL;
    if (search->capacity && !search->queue)
        search->failure = no_memory;
    search->starts = search->queue ? (const char **)(search->queue + search->capacity) : NULL;
    return search->queue;
}

static const char *run_search(void (*look)(struct marker *, void *), struct search search) {
    collector_survey(look, &search);
    meta_free(search.queue, search.capacity * (sizeof *search.queue + sizeof *search.starts));
    return !search.failure && search.groups->incomplete ? no_memory : search.failure;
}

// A counting sort. next[site] is first how many lost blocks the site has, and then where its next one goes.
struct listing {
    struct search *search;
    size_t *next;
};

static void count_by_site(const struct object *object, void *argument) {
    const struct listing *listing = argument;
    listing->next[note_of(object)->site] += mark_is_condemned(listing->search->marker, object);
}

static void place_by_site(const struct object *object, void *argument) {
    const struct listing *listing = argument;
    if (mark_is_condemned(listing->search->marker, object))
        listing->search->queue[listing->next[note_of(object)->site]++].start = object->start;
}

// Puts the lost blocks in the queue. The first of a cycle becomes its direct leak, and that should be the owner, not a
// node that points back at it. An owner is allocated first, and sites are numbered as they are first seen.
static bool list_condemned(struct search *search) {
    size_t sites = (size_t)depot_site_count() + 1;
    struct listing listing = {search, meta_allocate(sites * sizeof *listing.next)};
    if (!listing.next) {
        search->failure = no_memory;
        return false;
    }
    heap_each_object(count_by_site, &listing);
    for (size_t site = 0; site < sites; site++) {
        size_t count = listing.next[site];
        listing.next[site] = search->tail;
        search->tail += count;
    }
    ASSERT(search->tail == search->capacity);
    heap_each_object(place_by_site, &listing);
    meta_free(listing.next, sites * sizeof *listing.next);
    return true;
}

// Marks from each lost block that is still unmarked, and lists those starts. A start may be held by a later one but
// never by an earlier one. So taken from last to first, each that has not been reached by then is a direct leak.
static void find_starts(struct search *search) {
    struct object object, held;
    for (size_t i = 0; i < search->tail; i++) {
        heap_find(search->queue[i].start, &object);
        if (!mark_is_condemned(search->marker, &object))
            continue;
        search->starts[search->start_count++] = object.start;
        mark_only(search->marker, &object);
        for (const char *at = object.start; next_condemned(search, &at, object.start + object.size, &held);) {
            mark_word(search->marker, (uintptr_t)held.start);
            mark_drain(search->marker);
        }
    }
    for (; search->tail; search->tail--) {
        heap_find(search->queue[search->tail - 1].start, &object);
        mark_undo(search->marker, &object);
    }
}

static void look_for_lost(struct marker *marker, void *argument) {
    struct search *search = argument;
    if ((search->failure = leak_roots_mark_reachable(marker)) || !open_search(search, marker) ||
        !list_condemned(search))
        return;
    find_starts(search);
    while (search->start_count) {
        struct object object;
        heap_find(search->starts[--search->start_count], &object);
        if (mark_is_condemned(marker, &object)) {
            enqueue(search, &object, GROUP_DIRECT, 0);
            drain(search);
        }
    }
}

const char *trace_lost(struct groups *groups, struct tally *live, bool profile) {
    return run_search(
        look_for_lost,
        (struct search){.groups = groups, .kind = GROUP_INDIRECT, .weigh = tally_of, .live = live, .profile = profile});
}

static enum root_rank rank_of(const struct search *search, enum group_kind kind, const struct module *module) {
    bool is_runtime = module && search->runtime_first &&
                      (capture_is_runtime(module->span.end - 1) || strstr(module->path, "/libstdc++."));
    return kind != GROUP_GLOBAL ? ROOT_OTHER : is_runtime ? ROOT_OF_RUNTIME : ROOT_GLOBAL;
}

static void enter_root(enum group_kind kind, const char *bytes, size_t size, uintptr_t address, void *argument) {
    struct search *search = argument;
    const struct module *module = kind == GROUP_GLOBAL ? module_known_at(address) : NULL;
    if (rank_of(search, kind, module) != search->rank)
        return;
    struct object object;
    for (const char *at = bytes; next_condemned(search, &at, bytes + size, &object);) {
        uint64_t place = module ? place_make(module->number, address + (size_t)(at - 1 - bytes)) : 0;
        enqueue(search, &object, GROUP_REACHABLE, groups_add(search->groups, kind, 0, place, (struct tally){0, 1}));
    }
}

// Globals go first: a thread that is at work on a cache is not what holds it.
static void look_for_paths(struct marker *marker, void *argument) {
    struct search *search = argument;
    if (!open_search(search, marker))
        return;
    for (search->rank = search->runtime_first ? ROOT_OF_RUNTIME : ROOT_GLOBAL;
         search->rank < ROOT_RANKS && !search->failure; search->rank++) {
        search->failure = leak_roots_each(enter_root, search);
        drain(search);
    }
}

const char *trace_reachable(struct groups *groups, block_weigher *weigh) {
    return run_search(look_for_paths, (struct search){.groups = groups, .kind = GROUP_REACHABLE, .weigh = weigh});
}

static struct tally weigh_unless_ignored(const struct object *object) {
    return note_of(object)->flags & NOTE_IGNORED ? (struct tally){0} : trace_weigh_exactly(object);
}

const char *trace_still_reachable(struct groups *groups) {
    return run_search(look_for_paths, (struct search){.groups = groups,
                                                      .kind = GROUP_REACHABLE,
                                                      .weigh = weigh_unless_ignored,
                                                      .runtime_first = true});
}

static void ignore_if_condemned(const struct object *object, void *marker) {
    if (mark_is_condemned(marker, object))
        note_of(object)->flags |= NOTE_IGNORED;
}

static void look_to_ignore(struct marker *marker, void *failure) {
    if (!(*(const char **)failure = leak_roots_mark_reachable(marker)))
        heap_each_object(ignore_if_condemned, marker);
}

const char *trace_ignore_lost(void) {
    const char *failure = NULL;
    collector_survey(look_to_ignore, &failure);
    return failure;
}
