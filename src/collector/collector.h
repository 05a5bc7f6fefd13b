// Collections, and allocation that triggers them. A face describes itself with a policy and calls nothing below this
// layer but the heap's fast paths and look-ups.
#ifndef GLEANER_COLLECTOR_COLLECTOR_H
#define GLEANER_COLLECTOR_COLLECTOR_H

#include "collector/mark/marker.h"
#include "options/options.h"

enum reclaimable {
    RECLAIM_LOST,      // whatever is unreachable
    RECLAIM_CONFIRMED, // the same, but an object that was never freed must be lost at two collections in a row
    RECLAIM_FREED,     // only unreachable objects given to heap_quarantine; all others are roots
    RECLAIM_NOTHING,
};

// In the order in which one collection sends them, the policy's stop_world coming before MARK_START and its
// start_world after MARK_END. In incremental mode, each pause sends them all. SKIPPED takes the place of those
// that a skipped or abandoned collection has not sent.
enum event {
    EVENT_START,
    EVENT_MARK_START,
    EVENT_MARK_END,
    EVENT_RECLAIM_START,
    EVENT_RECLAIM_END,
    EVENT_END,
    EVENT_SKIPPED
};

// The face keeps it, and may change it under the collector's lock. Hooks run with that lock held, and from stop_world
// to start_world also with the heap locked and all signals blocked. They must not allocate from the heap, but may use
// base/meta.h (after stop_world has returned). A hook that fails returns the reason, a constant string that goes in
// the stats, and the collection is skipped.
struct policy {
    struct heap_settings heap; // huge_pages and stress come from the options
    struct pointer_rules pointers;
    enum reclaimable reclaimable;
    size_t least_headroom; // if expects_garbage: growth between collections, where the usual least is too little
    bool expects_garbage;  // reclaiming is how this program gets its memory back, so finding nothing means little
    bool marks_alone;      // no threads are to be started for a pause
    bool may_keep_thread;  // a thread of ours may run beside the program
    // The hooks are those of whole_process.h, so lost objects can be put on probation and a copy can do the marking.
    bool has_whole_process;
    bool defers_signals; // no handler of the program's runs on a thread that holds the collector's lock
    bool may_mprotect;   // dirty pages may be found by write faults, which makes system calls into the heap fail

    const char *(*stop_world)(void);
    void (*start_world)(void);
    // The calling thread's registers are saved on its stack, above collector_stack_top().
    const char *(*mark_roots)(struct marker *marker);

    // These may be null.
    const char *(*prepare)(void);                 // with the world stopped, before any object is read
    void (*after_mark)(struct marker *marker);    // marking is complete and nothing is reclaimed yet; it may mark more
    void (*on_lost)(const struct object *object); // for RECLAIM_CONFIRMED: an unfreed object is found lost
    void (*on_event)(enum event event);
    int (*give_up)(void); // as for collector_collect, in collections that allocation starts; never in the last resort
    void (*clear_objects)(bool clear);  // asks for new objects to start as zeroes, or no longer
    bool (*may_collect)(void);          // asked before each collection that allocation would start
    unsigned (*growth_per_mille)(void); // between collections, of what the last one scanned; 750 if null
};

// Once, before any other call. Both must last. It applies the options' limit, stress, verifier, stats and incremental
// mode.
bool collector_start(struct policy *policy, const struct options *options);

// The slow path of allocation: collects if it is time, or if memory is short. NULL when there is none left.
// `alignment` is a power of two. Call it with no lock held.
void *collector_allocate(size_t size, size_t alignment, unsigned kind, bool clear);

// Holding it excludes collection, but not allocation. Not recursive.
void collector_lock(void);
bool collector_try_lock(void);
void collector_unlock(void);

// With the lock held: a full collection. `give_up`, if not null, is asked now and then, and a nonzero answer abandons
// it. Returns whether it was completed.
bool collector_collect(int (*give_up)(void));
// During a collection: whether it is the last resort before an allocation fails.
bool collector_memory_is_short(void);
// During a collection: the low end of the collecting thread's stack, leaving out the collector's own frames.
uintptr_t collector_stack_top(void);

// With the lock held: no automatic collection until this many bytes are in use.
void collector_set_floor(size_t bytes);
// With the lock held, in a hook too: the next collection to begin comes after at most this much more growth.
void collector_hasten(size_t growth);

// With the lock held. Returns whether collection is now incremental; the kernel may not allow it.
bool collector_enable_incremental(void);
void collector_disable_incremental(void);
bool collector_is_incremental(void);
// Whether writes are found by page faults, which makes system calls into the heap fail.
bool collector_protects_pages(void);
void collector_set_pause_budget(uint64_t nanoseconds);
// With the lock held: one pause's worth of any work that is due or under way; with `begin`, a train step begins if none
// is. Returns whether more remains.
bool collector_work_a_little(bool begin);

// From now on nothing is reclaimed that the program has not freed. `reason` is a constant string for the stats.
// Takes no lock. Returns true the first time.
bool collector_stop_reclaiming(const char *reason);

// The program has used an object that was found lost. Returns false if there is no probation to make that harmless.
// `evidence` is a constant string. Takes no lock.
bool collector_note_hiding(const char *evidence);

// With the lock held: ends every process that works for the collector, and drops what it was doing. That is due before
// an exec, an exit, or a loss of privilege that such a process would not share.
void collector_settle(void);

// With the lock held: stops the world as for a collection. Returns NULL, after which the caller owes a
// collector_resume, or else the reason why it could not.
const char *collector_pause(void);
void collector_resume(void);
// The same for a signal handler, whose thread may be inside the heap: it fails if any of the heap's locks is held.
const char *collector_try_pause(void);
extern HIDDEN const char collector_heap_is_busy[]; // that failure, which is worth another try at once
// During a pause, or in a copy of the process forked during one: condemns every object, and lets `look` mark what it
// likes and see what is left. Nothing is reclaimed. In incremental mode, only a copy may.
void collector_survey(void (*look)(struct marker *marker, void *context), void *context);

// Handlers for fork. The first takes every lock, the collector's included, and the others release them.
void collector_before_fork(void);
void collector_after_fork_in_parent(void);
void collector_after_fork_in_child(void);

// At exit: writes the stats that the options ask for.
void collector_report(void);

#endif
