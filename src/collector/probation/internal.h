// What probation's files share. All of it is under the collector's lock, except where a helper is named.
//
//                choose.c              writer.c, commit.c              expire.c
//   lost pages ───────────► set aside ───────────────────► on disk ─────────────► ordinary memory
//                           in memory ───────────────────────────────────┘
//
// Time is counted in bytes: the clock is all that collections have ever found lost.
#ifndef GLEANER_COLLECTOR_PROBATION_INTERNAL_H
#define GLEANER_COLLECTOR_PROBATION_INTERNAL_H

#include "base/meta.h"
#include "collector/probation/probation.h"
#include "collector/schedule/schedule.h"
#include "heap/set_aside.h"
#include "platform/helpers/helper.h"
#include "platform/os.h"
#include "platform/process/rings.h"

enum medium { IN_MEMORY, ON_DISK, MEDIA };

// The pages of a chunk that are set aside in one medium. Their probation ends together, counted from the last to come.
struct cohort {
    struct page_set pages;
    uint64_t first_at, last_at; // by the clock
    uint64_t turn;              // of the last
};

// One for each chunk.
//   - Each page in the chunk's `aside` is in exactly one of `queued` and the two cohorts, and no other page is.
//   - The pages of the cohort on disk, and no others, are private mappings of files.
//   - `served` and `wanted` lie within the cohorts, and `served` has none of `reached`.
struct record {
    struct cohort cohorts[MEDIA];
    struct page_set queued; // being written
    uint64_t checksum;      // of the cohort in memory

    // From the last census.
    struct page_set for_disk;
    bool has_more_for_memory;
    uint32_t lost_bytes; // not set aside

    struct page_set locked;  // in memory, because the program had locked them
    struct page_set served;  // their probation is over, but an object on them has a page elsewhere whose is not
    struct page_set reached; // by the last trace, whose helper writes this
    struct page_set wanted;  // to be read back by the next trace
    uint64_t noticed;        // units set aside that were pointed at, however briefly, and are yet to be traced from
    uint64_t traced;         // the units that the last trace began from
    bool was_read;           // by a trace, so that a page being mapped is no sign of the program's

    uint16_t *files; // for each page on disk, its file; NULL if there are none
    uint32_t serial; // of the file that the chunk was last written to
    bool may_append; // to that file: nothing was ever written there for the pages that are not on disk

    uint64_t in_hand;                 // the units that stopped threads point to...
    unsigned in_hand_at;              // ...in this pause
    unsigned passed_over, cleared_up; // the rounds in which ending a cohort, and clearing up after a trace, were tried
    bool is_dumped;                   // its pages on disk go in a core file
    unsigned rest_until; // the round before which no more is set aside, as its lost pages turned out to be in use
    uint8_t setbacks;    // how often they have
    bool is_queued;      // an item for it is in the writer's queue
    bool for_good;       // its probation never ends
};

struct probation {
    size_t limits[MEDIA];    // how much more must be lost before a cohort is reused; 0 if probation is off
    size_t set_aside[MEDIA]; // the cohorts' bytes
    size_t chunks;           // that have a record
    unsigned round, pauses;  // count collections, and probation's own pauses
    uint64_t turns;          // orders cohorts and traces, where the clock may stand still
    bool has_device;         // the program maps one
    bool hides_pointers;     // set at any time
    const char *no_disk;     // why nothing can be written at present, or NULL
    struct ring_state rings; // at the last look
    uint64_t rings_idle_at;  // no request that is older than this is pending
    uint64_t reclaimed;      // bytes that have been made fit for reuse
};

extern HIDDEN struct probation probation;

// The share of a limit on address space that probation may take, and of its limit in memory what a trace may bring
// back.
enum { LIMIT_SHARE = 4 };

static inline uint64_t probation_clock(void) {
    return RELAXED_LOAD(heap.found_lost);
}

static inline struct record *record_of(size_t chunk) {
    return (struct record *)meta_table(TABLE_PROBATION) + chunk;
}

static inline uint64_t units_pointed_at(size_t chunk) {
    const struct chunk *whole = pages_chunk(chunk);
    uint64_t units = whole->old_blacklist | whole->new_blacklist | record_of(chunk)->noticed;
    return whole->state == CHUNK_MAPPED ? units & whole->used : 0;
}

// cohorts.c. The world must be stopped, or the heap locked where no page changes medium.
// Pages that are set aside join a cohort, whose probation begins again.
void cohort_add(size_t chunk, enum medium medium, const struct page_set *pages);
// They leave it, and stay set aside.
void cohort_remove(size_t chunk, enum medium medium, const struct page_set *pages);
// Whether it has pages that have not served their time.
bool cohort_is_serving(const struct record *record, enum medium medium);
// Its probation begins again.
void cohort_restart(struct cohort *cohort);
// Whether the cohort takes more pages. One that did for ever might never end.
bool cohort_is_open(const struct record *record, enum medium medium);
// Makes pages that are set aside ordinary memory again, with their contents or with any. Returns whether all now are.
bool cohorts_bring_back(size_t chunk, const struct page_set *pages, bool keep_contents);

// choose.c
// A program that has lost less than this gets no file and no helper.
#define LEAST_AT_FIRST (8 * MB)
// Asks for a count of the lost pages, once any that is under way has finished.
void census_begin(void);
bool census_is_to_begin(void);
// Takes it further, with only the heap's lock.
enum census_progress { CENSUS_NONE, CENSUS_UNDER_WAY, CENSUS_FINISHED };
enum census_progress census_continue(uint64_t deadline);
// The lost bytes that are not set aside, and those of them that are about to be.
size_t census_lost(void);
size_t census_backlog(void);
// The biggest objects whose pages may be replaced now.
size_t choose_biggest(void);
// Whether a pause would set anything aside.
bool choose_is_due(bool urgent);
// With the world stopped: sets aside one chunk's pages, if any are due.
bool choose_one(bool urgent);

// files.c: a file is deleted when its last mapping goes, which waits for the disk. So each has one more, its anchor,
// which the writer unmaps once nothing refers to the file.
bool files_prepare(void);
// For the writer. The number of a new file, which has one reference; 0 if there are too many.
uint16_t files_add(uintptr_t anchor);
void files_delete_unused(void);
void files_refer(uint16_t file, int change);
bool files_have_unused(void);
// The heap's mappings, by an estimate that is corrected now and then. The first two need the world stopped.
void mappings_note(ptrdiff_t change);
// Counts those that a queued item may come to take, or with a `sign` of -1 no longer does.
void mappings_reserve(const struct page_set *pages, int sign);
void mappings_count_if_due(void);
size_t mappings_used(void);
size_t mappings_allowed(void);

// writer.c: a helper writes the chunks in a queue, so that no call of the program's waits for the disk.
// The program fills in the first group of fields, the writer the second, and `done` passes it back.
struct item {
    size_t chunk;
    struct page_set pages, present; // the latter may hold something other than zeroes
    bool for_good, may_append;
    uint32_t serial; // the writer changes it to that of the file that it chose

    uint16_t file;     // the item holds a reference to it
    uintptr_t staging; // where the chunk's first page would be in a mapping of the file; only `pages` are mapped
    uint64_t checksum;
    size_t room; // on the disk before it was written; SIZE_MAX if that is not known
    const char *failure;
};
enum { QUEUE_LENGTH = 32 };
extern HIDDEN const char pages_were_altered[]; // a failure that says nothing about the disk
void writer_prepare(void);
// The items that have been queued and not yet taken back, and those of them that are finished.
size_t writer_queued(void);
size_t writer_finished(void);
size_t writer_queued_bytes(void);
void writer_each_unfinished(void (*visit)(size_t chunk));
void writer_queue(const struct item *item);
struct item *writer_take_finished(void);
// After a collection: asks again whether the process may write files.
void writer_look(void);
// Outside a pause: starts or wakes the helper if it has work, and sets probation.no_disk.
void writer_poll(bool urgent);
bool writer_is_stalled(void);
// Whether it has written the last few items that it was given.
bool writer_is_working(void);
// Ends it, and fails all that has not been taken back. `inherited`: in the child of a fork, where it is not ours.
void writer_stop(bool inherited);
// What probation could have had on the disk, when that was last written to; SIZE_MAX if it never was.
size_t writer_capacity(void);
// Nothing is to be written for a while.
void writer_note_failure(const char *failure);

// commit.c
// With the world stopped: maps the file over the pages of one finished item. False if there is none.
bool commit_one(void);
// The same: gives up on the chunk's queued pages going to disk.
void commit_leave_in_memory(size_t chunk);

// touches.c
void touches_start(void);
// The checksum of several pages is the sum of theirs, and that of a page of zeroes is 0. `bytes` may be a copy.
uint64_t page_checksum(const void *bytes, uintptr_t address);
// The rest need the world stopped.
struct page_set pages_present(size_t chunk, const struct page_set *among);
uint64_t pages_checksum(size_t chunk, const struct page_set *pages);
// Whether the cohort is known to be untouched. If it is known not to be, draws the conclusion.
bool touches_check(size_t chunk, enum medium medium);
// The pages on disk that are mapped as the file has them, and those that have been written. False if it is not known.
bool touches_find(size_t chunk, struct page_set *read, struct page_set *written);
// Draws the conclusion from a checksum that has changed.
void touches_note_change(size_t chunk, uint64_t before, uint64_t now);
// Checks the cohorts on disk, in turn, until the deadline or until it has seen them all.
void touches_survey(uint64_t deadline);
// Notes the units that stopped threads have pointers to at hand. Such a thread may be about to use a label or a page.
void touches_note_threads(void);
// The same for memory that the kernel has pinned.
void touches_note_pinned(uintptr_t begin, uintptr_t end);
uint64_t units_in_hand(size_t chunk);

// trace.c: finds all that can be reached from pointers into what is set aside, and reads back the wanted pages.
enum trace_state { TRACE_NONE, TRACE_BEGUN, TRACE_RUNNING, TRACE_FINISHED };
enum trace_state trace_poll(void);
// Whether one is under way, and has not yet taken so long that the disk may have stalled.
bool trace_is_ending_soon(void);
// Whether `reached` has every page that a pointer leads to, among those that were set aside by this turn.
bool trace_covers(uint64_t turn);
// Whether one may begin. With the world stopped, trace_begin does all of it unless that needs the disk; trace_start
// then starts its helper, once the program runs again.
bool trace_is_possible(void);
void trace_begin(void);
void trace_start(void);
// With the world stopped: takes in the result of one that has finished.
void trace_conclude(void);
// Whether the last one reached so little that those pages may as well come back.
bool trace_reached_little(void);
void trace_stop(bool inherited);
// After a collection, which may have dropped pointers and found others.
void trace_note_collection(void);

// expire.c
enum urgency { EXPIRE_IN_TIME, EXPIRE_IN_MEMORY, EXPIRE_ANY };
bool expire_is_due(enum urgency urgency);
// With the world stopped: does one piece of what is due, if anything is.
bool expire_one(enum urgency urgency);
// How much more must be lost before what is set aside now is reused.
size_t expire_margin(void);

// probation.c
// The program stops waiting for a disk that has been silent for this long.
#define STALLED_NS (NS_PER_S / 2)
enum { HELPER_STACK_BYTES = 64 << 10 };
bool probation_start_helper(struct helper *helper, void (*body)(struct helper *self), char *stack);
// Waits for it to end, for at most STALLED_NS.
void probation_await(struct helper *helper);
// The bookkeeping around a pause in which pages change hands.
bool probation_pause(const char *(*pause)(void));
void probation_resume(void);

#endif
