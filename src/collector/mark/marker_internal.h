// The marker's insides, for the rest of the collector.
#ifndef GLEANER_COLLECTOR_MARKER_INTERNAL_H
#define GLEANER_COLLECTOR_MARKER_INTERNAL_H

#include "collector/mark/marker.h"
#include "platform/arch/vector.h"

enum {
    MARK_BATCH = 32,              // objects that are being fetched while one is scanned
    MARK_DEFERRED = 16,           // pointers whose labels are being fetched
    MARK_PIECE = 2048,            // bytes of one entry scanned at a time
    MARK_OVERLAP = 16,            // more, for a pointer that lies across two pieces
    MARK_ROUND = 1024,            // bytes; the measure of how much mark_scan may do
    MARK_STACK_ENTRIES = 1 << 16, // a megabyte, mostly untouched; overflow costs a search, and loses nothing
};

// In incremental mode the highest labels are no trains: they spell a young object's age, in two sets.
enum { MAX_AGE = 4, LABEL_FIRST_AGED = LABELS - 2 * MAX_AGE };
#define AGED_LABELS (~(label_set)0 << LABEL_FIRST_AGED)

// Where a pointer was found, which in incremental mode decides the train that its target boards.
struct origin {
    uint32_t page; // of the heap; 0 for a root
    uint8_t label; // of the referrer
    uint8_t referrer;
};

enum referrer {
    REFERRER_LIVE,      // the referrer is known to live
    REFERRER_IN_TRAIN,  // it may be garbage, so its targets join its own train
    REFERRER_CONDEMNED, // it is condemned and undecided, so it holds only young objects
    REFERRER_BIG_ROOT,  // its page is about to be made clean, and has no remembered set, so its targets may not age
};

// An object, or the rest of one, that is marked and not yet scanned.
struct work {
    uintptr_t start;
    uint64_t info; // size << 24 | referrer << 22 | label << 16 | scan << 8 | kind; the size is whole granules
};
enum { WORK_SCAN_SHIFT = 8, WORK_LABEL_SHIFT = 16, WORK_REFERRER_SHIFT = 22, WORK_SIZE_SHIFT = 24 };

// For some bytes of the objects in a unit.
static inline uint64_t work_info(const struct block *unit, size_t size) {
    return size << WORK_SIZE_SHIFT | (uint16_t)(unit->scan << WORK_SCAN_SHIFT | unit->kind);
}

static inline uint64_t work_referrer(enum referrer referrer, unsigned label) {
    return referrer << WORK_REFERRER_SHIFT | label << WORK_LABEL_SHIFT;
}

static inline enum scan work_scan(struct work work) {
    return (uint8_t)(work.info >> WORK_SCAN_SHIFT);
}

// Word by word. Copied whole, an entry that was just stored in halves would stall the processor.
ALWAYS_INLINE void copy_work(struct work *to, const struct work *from) {
    uintptr_t start = from->start;
    uint64_t info = from->info;
    CPU_IN_REGISTER(start);
    CPU_IN_REGISTER(info);
    to->start = start;
    to->info = info;
}

// Marking invariant: a marked object has been scanned, is on a stack, or has LABEL_GREY and a unit whose `greys` has
// the bit of a stack that has `overflowed`. mark_drain restores the case where all have been scanned.
struct mark_stack {
    struct work *entries;
    size_t depth;
    size_t room;      // for newly marked objects; MARK_BATCH more entries take back those that were being fetched
    size_t unchecked; // entries below this are from an earlier pause, and their objects may be gone
    uint8_t grey_bit;
    bool overflowed;
    size_t recover_from; // unit where the search for grey objects goes on; 0 if none is under way
};

// An object that something points to.
struct hit {
    uint8_t *label;
    struct work work;
};

// Loops that take the place of the marker's own: see scan_loops.h.
struct scan_loops {
    void (*scan_stack)(struct marker *marker, struct mark_stack *stack, ptrdiff_t budget);
    void (*scan_piece)(struct marker *marker, const char *bytes, size_t size);
};

// One for each marking thread, which alone touches it.
struct marker {
    uint8_t fate[256];   // the label that marking turns each label into; itself if it is not condemned
    label_set condemned; // the labels that this collection reclaims unless they are marked
    struct pointer_rules rules;
    struct mark_stack stack;
    bool scanning;  // inside a trace function, which must not drain
    size_t scanned; // bytes
    size_t overflows;

    const struct scan_loops *tracked; // set in incremental mode, where the trains choose each survivor's label
    // Set if this is the tracer's, which marks while the program runs: where it leaves what only a face can scan.
    struct mark_stack *beside;
    void (*drain)(struct marker *marker); // if set, it replaces mark_drain
    struct origin origin;                 // of the pointers that the marker is being shown
    // If `run_bytes` is not 0: neighbouring objects that all have the origin's label. Most pointers are to a neighbour,
    // and one between these needs neither marking nor remembering.
    uintptr_t run;
    size_t run_bytes;

    // Scratch space. On a stack, what was left in it would be a root at the next collection.
    struct work queue[MARK_BATCH];
    uintptr_t deferred[MARK_DEFERRED];               // a ring, in which 0 is a gap
    uintptr_t candidates[MARK_PIECE + MARK_OVERLAP]; // from the filter for unaligned pointers
};

// If set, it lets the scan of a big object skip what was never touched: see roots_first_touched.
extern HIDDEN uintptr_t (*mark_first_touched)(uintptr_t begin, uintptr_t end);

// NULL if there is no memory.
struct marker *marker_make(size_t stack_entries);
bool mark_stack_make(struct mark_stack *stack, size_t entries, uint8_t grey_bit);
void mark_stack_clear(struct mark_stack *stack);

// Whether objects are on the stack, or may have been dropped from it.
static inline bool mark_stack_has_work(const struct mark_stack *stack) {
    return stack->depth > 0 || stack->overflowed || stack->recover_from;
}

// Condemns the labels in `condemned` that have all of `flags`; survivors get `mark`.
void marker_begin(struct marker *marker, label_set condemned, uint8_t flags, uint8_t mark);
// Forgets all unfinished work.
void marker_abandon(struct marker *marker);

// Notes a newly marked object for which the stack has no room.
void mark_grey(struct marker *marker, struct mark_stack *stack, uint8_t *label, uintptr_t start);
// The same for one whose label has been given LABEL_GREY already.
void mark_note_grey(struct marker *marker, struct mark_stack *stack, struct block *block);

static inline void mark_set_origin(struct marker *marker, struct origin origin) {
    marker->origin = origin;
}

// Scans about `rounds` times MARK_ROUND bytes. Returns whether entries remain.
bool mark_scan(struct marker *marker, struct mark_stack *stack, size_t rounds);
// Moves some grey objects to an empty stack. Returns false if there are none.
bool mark_recover(struct mark_stack *stack);

// Scans objects of one block that no collection condemns, and so are roots.
void mark_root_memory(struct marker *marker, const struct block *block, uintptr_t start, size_t size);

// Empties the marker's stack with the helpers, if there are any and the work is worth waking them for.
void mark_scan_in_parallel(struct marker *marker);
// Without lasting helpers, threads may be started between these two calls, all within one pause.
void marker_allow_temporary_helpers(void);
void marker_end_temporary_helpers(void);
void marker_forget_helpers(void);

#endif
