#include "leaks/audit/audit_reads.h"

#include "heap/size_class.h"
#include "leaks/audit/traps.h"
#include "leaks/note.h"
#include "platform/memory/memory.h"
#include "roots/mappings.h"

// Each watched run is a mapping, and splits another. This is an eighth of what a process may have by default. The
// first runs are the ones to keep, since most hidden structures are built at start-up.
enum { RUN_LIMIT = 4096 };
// A page that is watched again leaves its old copy in a file that other pages may keep alive. This bounds that waste.
#define COPY_LIMIT GB

static size_t copied;

static bool is_judged(const struct object *object) {
    return label_is_taken(*object->label) && note_of(object)->flags & NOTE_JUDGED_LOST;
}

static bool is_watched(const struct mapping *mapping) {
    return mapping->backing == BACKING_PRIVATE_FILE && heap_owns(mapping->begin, &(uintptr_t){mapping->end});
}

static void visit_blocks(struct page_run run, void (*visit)(const struct object *object)) {
    struct object object;
    for (uintptr_t at = run.begin; at < run.end;) {
        bool found = heap_find((const void *)at, &object);
        if (found && is_judged(&object))
            visit(&object);
        at = max_size(at + GRANULE, found ? (uintptr_t)object.start + object.size : 0);
    }
}

// `visit` may be NULL. Returns how many runs are watched.
static size_t take_reads(void (*visit)(const struct object *object)) {
    size_t count = 0;
    for (size_t i = 0; i < roots_mapping_count(); i++) {
        const struct mapping *mapping = roots_mapping(i);
        if (!is_watched(mapping))
            continue;
        count++;
        for (struct page_run run = {.end = mapping->begin};
             run = traps_next_read(run.end, mapping->end), run.begin < run.end;) {
            if (visit)
                visit_blocks(run, visit);
            traps_reset(run);
        }
    }
    return count;
}

void audit_reads_find(void (*visit)(const struct object *object)) {
    if (pagemap_is_readable())
        take_reads(visit);
}

// The objects come in address order.
//   - [begin, end) is whole pages, each with a judged object and, so far, no other. It may be empty.
struct gathering {
    uintptr_t begin, end;
    uintptr_t live_end; // of the last page with another object
    size_t runs;
    struct trap_file file;
};

static void watch_run(struct gathering *gathering, uintptr_t begin, uintptr_t end) {
    if (gathering->runs >= RUN_LIMIT || end - begin > COPY_LIMIT - copied)
        return;
    heap_note_replacement(begin, end - begin);
    if (traps_set(&gathering->file, begin, end)) {
        gathering->runs++;
        copied += end - begin;
    }
}

// In a mapping that is watched already, only the pages that have been written need it again.
static void watch_gathered(struct gathering *gathering) {
    for (uintptr_t at = gathering->begin, end; at < gathering->end; at = end) {
        const struct mapping *mapping = roots_mapping_at(at);
        end = mapping ? min_size(mapping->end, gathering->end) : gathering->end;
        if (!mapping || mapping->access != (ACCESS_READ | ACCESS_WRITE))
            continue;
        struct page_run run =
            is_watched(mapping) ? pagemap_next_written(at, end, 0) : (struct page_run){at, end, false};
        if (run.begin < run.end) {
            watch_run(gathering, run.begin, run.end);
            end = run.end;
        }
    }
    gathering->begin = gathering->end = 0;
}

static void gather(const struct object *object, void *argument) {
    struct gathering *gathering = argument;
    uintptr_t begin = round_down((uintptr_t)object->start, PAGE_BYTES);
    uintptr_t end = round_up((uintptr_t)object->start + object->size, PAGE_BYTES);
    if (!is_judged(object)) {
        gathering->end = min_size(gathering->end, begin);
        gathering->live_end = end;
        watch_gathered(gathering);
        return;
    }
    if (begin > gathering->end) {
        watch_gathered(gathering);
        gathering->begin = max_size(begin, gathering->live_end);
    }
    gathering->end = end;
}

// The kernel may be filling a buffer that only a queued request points to, and would fill the old pages.
static bool has_queued_io(void) {
    for (size_t i = 0; i < roots_mapping_count(); i++)
        if (roots_mapping(i)->backing == BACKING_QUEUE)
            return true;
    return false;
}

void audit_reads_watch(void) {
    if (!pagemap_is_readable())
        return;
    struct gathering gathering = {.runs = take_reads(NULL)};
    if (has_queued_io())
        return;
    heap_each_object(gather, &gathering);
    watch_gathered(&gathering);
    traps_close(&gathering.file);
}
