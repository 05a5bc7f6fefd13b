#include "libgc/finalization/pressure.h"

#include "libgc/cycle.h"
#include "libgc/finalization/finalizers.h"
#include "libgc/finalization/references.h"
#include "libgc/lock.h"
#include "libgc/roots/static_roots.h"
#include "libgc/stats.h"
#include "libgc/stop_function.h"
#include "libgc/traffic.h"
#include "platform/limits/descriptor_use.h"

// Each new finaliser weighs GC_get_allocd_bytes_per_finalizer() bytes. A collection is due when they outweigh
// WEIGHT_PER_WORK times the bytes that it would have to read, plus LEAST_WEIGHT. At the default of 10,000, that is a
// hundred finalisers and one more for each 300 bytes. Marking 300 bytes takes about as long as registering and running
// a finaliser, so the extra collections cost no more than the finalisers themselves.
enum { WEIGHT_PER_WORK = 32, LEAST_WEIGHT = 1 << 20 };
// While most new finalisers soon come due, a collection is sure to release what they hold. Then the heap is not let
// grow for them once they outweigh the work itself. Room that it has had before is filled first, as in bdwgc.
enum { WEIGHT_PER_SURE_WORK = 1 };
// Looking at one surviving finaliser costs a collection about as much as marking this many bytes.
enum { WORK_PER_FINALIZER = 128 };
// Descriptors are looked at this many times while a program with one finaliser for each uses up those that are left,
// but at least once in MOST_BETWEEN_LOOKS registrations, as an object may hold several.
enum { LOOKS_PER_LIMIT = 32, MOST_BETWEEN_LOOKS = 256 };
// GC_finalized_malloc exists to spare the lock, so it reports this many objects at a time.
enum { FINALIZED_BATCH = 16 };
// A full collection of this many bytes is as short as an incremental pause, and finds the old objects too.
enum { QUICK_WORK = 2 << 20 };

enum need { NEED_NONE, NEED_SOON, NEED_FULL };

// Under the lock, but `need` may be glanced at.
static struct {
    enum need need;
    size_t survivors, work;   // finalisers, and bytes to read, as the last collection left them
    size_t finalized_objects; // made since then
    size_t at_start, kept;    // those in tables, as the last collection found them and left them
    bool dying;               // most that were new to it came due
    bool collecting;          // for the finalisers' sake
    size_t room;              // the most that was in use at a collection that had another cause
    size_t until_look;        // registrations
    unsigned halvings;        // of the free descriptors, at the last look
} pressure;

static size_t in_tables(void) {
    return finalizers_count() + references_with_queues();
}

static size_t clean_ups(void) {
    return in_tables() + pressure.finalized_objects;
}

static enum need need_by_count(void) {
    size_t added = clean_ups() - min_size(pressure.survivors, clean_ups()), weight;
    if (__builtin_mul_overflow(added, GC_get_allocd_bytes_per_finalizer(), &weight))
        weight = SIZE_MAX;
    bool sure = pressure.dying && RELAXED_LOAD(heap.in_use) >= pressure.room;
    size_t enough = (sure ? WEIGHT_PER_SURE_WORK : WEIGHT_PER_WORK) * pressure.work + LEAST_WEIGHT;
    return weight >= enough && !gc_stats_has_expanded_room() ? NEED_SOON : NEED_NONE;
}

// Descriptors run out long before any count that a big heap could afford, so they are watched directly. Each time
// that half of those left have gone is worth a collection. If a minor one did not help, the next is a full one.
static enum need need_by_descriptors(size_t added) {
    pressure.until_look -= min_size(added, pressure.until_look);
    if (pressure.until_look > 0)
        return NEED_NONE;
    struct descriptor_use use = descriptor_use_now();
    bool scarcer = use.halvings > pressure.halvings;
    pressure.halvings = use.halvings;
    pressure.until_look = min_size((use.limit >> use.halvings) / LOOKS_PER_LIMIT, MOST_BETWEEN_LOOKS);
    if (!scarcer)
        return NEED_NONE;
    return use.halvings == 1 ? NEED_SOON : NEED_FULL;
}

// The collection waits for the caller's next allocation, which is where a program expects finalisers to run.
static void note(size_t added) {
    enum need need =
        GC_get_allocd_bytes_per_finalizer() ? max_size(need_by_count(), need_by_descriptors(added)) : NEED_NONE;
    if (need > pressure.need) {
        RELAXED_STORE(pressure.need, need);
        traffic_flush();
    }
}

void pressure_note_finalizer(void) {
    note(1);
}

void pressure_note_finalized_object(void) {
    static THREAD_LOCAL unsigned unreported;
    if (++unreported < FINALIZED_BATCH)
        return;
    unreported = 0;
    gc_lock();
    pressure.finalized_objects += FINALIZED_BATCH;
    note(FINALIZED_BATCH);
    gc_unlock();
}

void pressure_before_collection(void) {
    pressure.at_start = in_tables();
    if (!pressure.collecting)
        pressure.room = max_size(pressure.room, RELAXED_LOAD(heap.in_use));
}

void pressure_after_collection(void) {
    size_t added = pressure.at_start - min_size(pressure.kept, pressure.at_start);
    pressure.kept = in_tables();
    size_t due = pressure.at_start - min_size(pressure.kept, pressure.at_start);
    // Objects from GC_finalized_malloc are in no table, so nothing shows whether they died.
    pressure.dying = 2 * due > added + pressure.finalized_objects;
    pressure.finalized_objects = 0;
    pressure.survivors = clean_ups();
    pressure.work = GC_get_memory_use() + static_roots_bytes() + WORK_PER_FINALIZER * pressure.survivors;
    if (pressure.need == NEED_SOON)
        RELAXED_STORE(pressure.need, NEED_NONE);
}

static void collect(enum need need) {
    pressure.collecting = true;
    if (need == NEED_SOON && collector_is_incremental() && pressure.work > QUICK_WORK)
        collector_work_a_little(true);
    else
        stop_function_collect(GC_get_stop_func());
    pressure.collecting = false;
}

void pressure_relieve(void) {
    if (LIKELY(RELAXED_LOAD(pressure.need) == NEED_NONE))
        return;
    gc_lock();
    enum need need = pressure.need;
    RELAXED_STORE(pressure.need, NEED_NONE);
    if (need != NEED_NONE) {
        // If the collection is refused, it is not asked for again at once.
        pressure.survivors = clean_ups();
        if (cycle_may_begin())
            collect(need);
    }
    gc_unlock();
}
