#include "leaks/audit/audit.h"

#include "base/meta.h"
#include "collector/collector.h"
#include "leaks/audit/audit_reads.h"
#include "leaks/note.h"
#include "leaks/roots.h"

#include <string.h>

// Collections start out close together, so that a short run has many, and thin out until each is paid for. The gap
// between two is a sixteenth of all that has been allocated, so there are a dozen for each doubling. It stops growing
// at a megabyte, or at a quarter of a bigger heap, which keeps the marking to four bytes for each byte allocated.
#define SHORTEST_GAP ((size_t)256)
#define USUAL_GAP MB
enum { GAP_PART_OF_TOTAL = 16, GAP_PART_OF_HEAP = 4 };

struct judgement {
    const char *start;
    uint64_t checksum;
    // A stack still had a pointer to it, out of use. A later frame may bring that back to life by leaving a slot
    // unset, which is not the program finding the block. Nor is the allocator working from the start of a window.
    bool shadowed;
};

// Under the collector's lock, but for `allocated`, which is atomic, and `next`, which is read without it.
//   - Each block with NOTE_JUDGED_LOST has one judgement. One whose block has lost the flag is void.
static struct {
    size_t allocated, next;
    uint64_t collections;
    const char *failure; // why the latest collection was skipped, or NULL
    struct judgement *judgements;
    size_t count, capacity;
    struct groups hazards;
} audit;

static uint64_t checksum_of(const struct object *object) {
    uint64_t sum = 0;
    for (size_t i = 0; i < object->size / sizeof sum; i++) {
        sum = (sum ^ ((const uint64_t *)object->start)[i]) * 0x9e3779b97f4a7c15;
        sum ^= sum >> 32;
    }
    return sum;
}

static void record_hazard(const struct object *object, enum group_kind how) {
    note_of(object)->flags &= ~NOTE_JUDGED_LOST;
    groups_add(&audit.hazards, how, 0, note_of(object)->site, tally_of(object));
}

static bool stands(const struct judgement *judgement, struct object *object) {
    return heap_find(judgement->start, object) && object->start == judgement->start && label_is_taken(*object->label) &&
           note_of(object)->flags & NOTE_JUDGED_LOST;
}

// Drops the judgements that are void, or that the marking so far has overturned.
static void review(struct marker *marker, bool spare_shadowed) {
    size_t kept = 0;
    for (size_t i = 0; i < audit.count; i++) {
        struct judgement judgement = audit.judgements[i];
        struct object object;
        if (!stands(&judgement, &object))
            continue;
        if (mark_is_condemned(marker, &object) || (judgement.shadowed && spare_shadowed))
            audit.judgements[kept++] = judgement;
        else
            record_hazard(&object, GROUP_FOUND);
    }
    audit.count = kept;
}

static bool make_room(void) {
    size_t capacity = max_size(2 * audit.capacity, 1024), size = sizeof(struct judgement);
    struct judgement *larger = meta_allocate(capacity * size);
    if (!larger)
        return false;
    if (audit.count)
        memcpy(larger, audit.judgements, audit.count * size);
    meta_free(audit.judgements, audit.capacity * size);
    audit.judgements = larger;
    audit.capacity = capacity;
    return true;
}

static void judge(const struct object *object, void *marker) {
    if (!mark_is_condemned(marker, object) || note_of(object)->flags & NOTE_JUDGED_LOST ||
        (audit.count == audit.capacity && !make_room()))
        return;
    note_of(object)->flags |= NOTE_JUDGED_LOST;
    audit.judgements[audit.count++] = (struct judgement){object->start, checksum_of(object), false};
}

static const char *collect(struct marker *marker) {
    const char *failure = leak_roots_mark(marker, ROOTS_ELSEWHERE);
    review(marker, false);
    if (failure || (failure = leak_roots_mark(marker, ROOTS_OF_THREADS)))
        return failure;
    review(marker, true);
    leak_roots_mark_stack_cache(marker);
    size_t first_new = audit.count;
    heap_each_object(judge, marker);
    if (audit.count > first_new)
        failure = leak_roots_mark(marker, ROOTS_OUT_OF_USE);
    for (size_t i = first_new; i < audit.count; i++) {
        struct object object;
        heap_find(audit.judgements[i].start, &object);
        bool heads_window = block_is_small(object.block) && (object.label - object.block->labels) % WINDOW == 0;
        audit.judgements[i].shadowed = failure || heads_window || !mark_is_condemned(marker, &object);
    }
    return NULL;
}

static void record_read(const struct object *object) {
    record_hazard(object, GROUP_READ);
}

static void look(struct marker *marker, void *unused) {
    (void)unused;
    audit_reads_find(record_read);
    const char *failure = collect(marker);
    audit_reads_watch();
    audit.failure = failure;
    audit.collections += !failure;
}

static void survey(void *unused) {
    collector_survey(look, unused);
}

bool audit_allocated(const void *pointer, size_t size) {
    size_t total = __atomic_add_fetch(&audit.allocated, size, __ATOMIC_RELAXED), due = RELAXED_LOAD(audit.next);
    if (LIKELY(total < due))
        return false;
    size_t longest = max_size(USUAL_GAP, RELAXED_LOAD(heap.in_use) / GAP_PART_OF_HEAP);
    size_t next = total + min_size(max_size(total / GAP_PART_OF_TOTAL, SHORTEST_GAP), longest);
    if (__atomic_compare_exchange_n(&audit.next, &due, next, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        leak_roots_enter((struct vantage){.from = FROM_HERE}, survey, NULL);
    CPU_HOLD(pointer);
    return true;
}

void audit_used(const void *pointer, enum group_kind how) {
    struct object object;
    collector_lock();
    if (heap_find(pointer, &object) && note_of(&object)->flags & NOTE_JUDGED_LOST)
        record_hazard(&object, how);
    collector_unlock();
}

void audit_after_fork(void) {
    groups_free(&audit.hazards);
    audit.collections = 0;
}

void audit_stop_collecting(void) {
    RELAXED_STORE(audit.next, SIZE_MAX);
}

void audit_conclude(struct findings *findings) {
    survey(NULL);
    for (size_t i = 0; i < audit.count; i++) {
        struct object object;
        if (!stands(&audit.judgements[i], &object))
            continue;
        if (checksum_of(&object) != audit.judgements[i].checksum)
            record_hazard(&object, GROUP_WRITTEN);
        else
            tally_add(&findings->check.unused, tally_of(&object));
    }
    findings->check.collections = audit.collections;
    findings->groups = &audit.hazards;
    findings->failure = audit.failure; // without the last collection, a block that was found again would go unseen
}
