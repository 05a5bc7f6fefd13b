#include "libgc/stats.h"

#include "collector/stats.h"
#include "libgc/log.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "libgc/traffic.h"
#include "platform/memory/memory.h"
#include "platform/os.h"

#include <string.h>

// Programs divide by the size of the heap, so it is never 0.
enum { FIRST_SIZE = 64 << 10 };

GC_word GC_gc_no;

// Written under the lock, and read without it.
static struct {
    size_t expanded; // the size that GC_expand_hp has promised; no memory stands behind it until it is used
    size_t operators_limit;
    size_t announced;                      // to GC_on_heap_resize
    size_t allocated_before, freed_before; // the totals at the last collection
    size_t reclaimed_before, last_reclaimed;
    uint64_t pause_began, full_time;
    uint64_t full_collections, reclaimed; // the collector's counts, as last seen
    bool timing;
} counts;

size_t GC_get_heap_size(void) {
    return max_size(RELAXED_LOAD(heap.used) + RELAXED_LOAD(heap.idle), RELAXED_LOAD(counts.expanded));
}

size_t GC_get_free_bytes(void) {
    size_t size = GC_get_heap_size();
    return size - min_size(RELAXED_LOAD(heap.in_use), size);
}

size_t GC_get_unmapped_bytes(void) {
    size_t size = GC_get_heap_size();
    return max_size(RELAXED_LOAD(heap.peak), size) - size;
}

size_t GC_get_obtained_from_os_bytes(void) {
    return max_size(RELAXED_LOAD(heap.mapped), RELAXED_LOAD(counts.expanded));
}

size_t gc_stats_resident_free_bytes(void) {
    size_t resident = RELAXED_LOAD(heap.used) + RELAXED_LOAD(heap.idle);
    return resident - min_size(RELAXED_LOAD(heap.in_use), resident);
}

bool gc_stats_has_expanded_room(void) {
    size_t expanded = RELAXED_LOAD(counts.expanded);
    return expanded > FIRST_SIZE && RELAXED_LOAD(heap.in_use) < expanded;
}

size_t GC_get_total_bytes(void) {
    return traffic_allocated();
}

static size_t growth(size_t before, size_t now) {
    return max_size(now, before) - before;
}

size_t GC_get_bytes_since_gc(void) {
    return growth(RELAXED_LOAD(counts.allocated_before), traffic_allocated());
}

size_t GC_get_expl_freed_bytes_since_gc(void) {
    return growth(RELAXED_LOAD(counts.freed_before), traffic_freed());
}

GC_word GC_get_gc_no(void) {
    return RELAXED_LOAD(GC_gc_no);
}

size_t GC_get_memory_use(void) {
    return GC_get_heap_size() - GC_get_free_bytes();
}

size_t GC_get_prof_stats_unsafe(struct GC_prof_stats_s *result, size_t size) {
    size_t unmapped = GC_get_unmapped_bytes();
    struct GC_prof_stats_s all = {
        .heapsize_full = GC_get_heap_size() + unmapped,
        .free_bytes_full = GC_get_free_bytes() + unmapped,
        .unmapped_bytes = unmapped,
        .bytes_allocd_since_gc = GC_get_bytes_since_gc(),
        .allocd_bytes_before_gc = counts.allocated_before,
        .non_gc_bytes = GC_get_non_gc_bytes(),
        .gc_no = GC_gc_no,
        .markers_m1 = (GC_word)GC_parallel,
        .bytes_reclaimed_since_gc = counts.last_reclaimed,
        .reclaimed_bytes_before_gc = counts.reclaimed_before,
        .expl_freed_bytes_since_gc = GC_get_expl_freed_bytes_since_gc(),
        .obtained_from_os_bytes = GC_get_obtained_from_os_bytes(),
    };
    size_t filled = min_size(size, sizeof all);
    memset(mempcpy(result, &all, filled), 0xff, size - filled);
    return filled;
}

size_t GC_get_prof_stats(struct GC_prof_stats_s *result, size_t size) {
    gc_lock();
    size_t filled = GC_get_prof_stats_unsafe(result, size);
    gc_unlock();
    return filled;
}

static void store(GC_word *output, GC_word value) {
    if (output)
        *output = value;
}

void GC_get_heap_usage_safe(GC_word *heap_size, GC_word *free_bytes, GC_word *unmapped_bytes, GC_word *bytes_since_gc,
                            GC_word *total_bytes) {
    struct GC_prof_stats_s all;
    GC_get_prof_stats(&all, sizeof all);
    store(heap_size, all.heapsize_full - all.unmapped_bytes);
    store(free_bytes, all.free_bytes_full - all.unmapped_bytes);
    store(unmapped_bytes, all.unmapped_bytes);
    store(bytes_since_gc, all.bytes_allocd_since_gc);
    store(total_bytes, all.allocd_bytes_before_gc + all.bytes_allocd_since_gc);
}

void GC_start_performance_measurement(void) {
    counts.timing = true;
}

unsigned long GC_get_full_gc_total_time(void) {
    return RELAXED_LOAD(counts.full_time) / NS_PER_MS;
}

void GC_set_max_heap_size(GC_word bytes) {
    size_t most = counts.operators_limit;
    RELAXED_STORE(heap.limit, most && (!bytes || bytes > most) ? most : bytes);
}

void gc_stats_start(size_t limit, size_t operators_limit) {
    counts.expanded = FIRST_SIZE;
    counts.operators_limit = operators_limit;
    GC_set_max_heap_size(limit);
}

static void announce_growth(void) {
    size_t size = GC_get_heap_size();
    if (size > counts.announced && GC_on_heap_resize)
        GC_on_heap_resize(size);
    RELAXED_STORE(counts.announced, size);
}

static void set_expansion(size_t bytes) {
    RELAXED_STORE(counts.expanded, bytes);
    collector_set_floor(bytes);
}

int GC_expand_hp(size_t bytes) {
    libgc_lock();
    size_t size = GC_get_heap_size(), limit = heap.limit ? heap.limit : ZONE_BYTES;
    bool fits = size <= limit && bytes <= limit - size;
    if (fits) {
        set_expansion(size + bytes);
        announce_growth();
    }
    gc_unlock();
    return fits;
}

void gc_stats_forget_expansion(void) {
    gc_lock();
    set_expansion(FIRST_SIZE);
    gc_unlock();
}

void gc_stats_after_allocation(void) {
    if (UNLIKELY(GC_on_heap_resize) && GC_get_heap_size() > RELAXED_LOAD(counts.announced)) {
        gc_lock();
        announce_growth();
        gc_unlock();
    }
}

void gc_stats_after_fork(void) {
    counts.full_collections = counts.reclaimed = 0;
}

void gc_stats_begin_pause(void) {
    counts.pause_began = os_now();
}

void gc_stats_end_collection(void) {
    uint64_t pause = os_now() - counts.pause_began;
    if (counts.timing && stats.collections[COLLECTION_FULL] != counts.full_collections)
        counts.full_time += pause;
    counts.full_collections = stats.collections[COLLECTION_FULL];
    counts.reclaimed_before += counts.last_reclaimed;
    counts.last_reclaimed = stats_reclaimed() - counts.reclaimed;
    counts.reclaimed = stats_reclaimed();
    if (settings.logging) {
        struct printer log = {.fd = outputs.log};
        print(&log, "Collection %lu: %zu KiB allocated, %zu reclaimed, %zu in use, heap %zu KiB, %.3f ms\n", GC_gc_no,
              GC_get_bytes_since_gc() / KB, counts.last_reclaimed / KB, GC_get_memory_use() / KB,
              GC_get_heap_size() / KB, (double)pause / NS_PER_MS);
        print_flush(&log);
    }
    traffic_flush();
    RELAXED_STORE(counts.allocated_before, traffic_allocated());
    RELAXED_STORE(counts.freed_before, traffic_freed());
}
