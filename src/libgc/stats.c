#include "libgc/stats.h"

#include "collector/stats.h"
#include "heap/arena.h"
#include "libgc/objects/kinds.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "platform/memory.h"
#include "platform/os.h"

#include <string.h>

// Programs divide by the size of the heap, so it is never 0.
enum { FIRST_SIZE = 64 << 10 };

GC_word GC_gc_no;
THREAD_LOCAL size_t freed_by_this_thread;

// Written under the lock, except `freed` and `highest_total`, and read without it.
static struct {
    size_t expanded; // the size that GC_expand_hp has promised; no memory stands behind it until it is used
    size_t operators_limit;
    size_t announced; // to GC_on_heap_resize
    size_t freed;     // by the program since the last collection
    size_t highest_total, handed_out_before, reclaimed_before, last_reclaimed;
    uint64_t pause_began, full_time;
    uint64_t full_collections, reclaimed; // the collector's counts, as last seen
    bool timing;
} figures;

size_t GC_get_heap_size(void) {
    return max_size(RELAXED_LOAD(heap.used) + RELAXED_LOAD(heap.idle), RELAXED_LOAD(figures.expanded));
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
    return max_size(RELAXED_LOAD(heap.mapped), RELAXED_LOAD(figures.expanded));
}

// Bytes that a list has yet to give out of its block.
static size_t unspent(const struct free_list *list) {
    const struct block *block = &heap.blocks[list->block];
    size_t slots = count_bits(list->slots);
    for (const uint8_t *window = list->labels + WINDOW; window < block->labels + block->slots; window += WINDOW)
        slots += count_bits(cpu_bytes_at_most(window, LABEL_DEAD));
    return slots * list->size;
}

// The heap counts a block at a time. A program that measures one call deserves better, at least for its own thread.
size_t GC_get_total_bytes(void) {
    struct arena *arena = arena_of_thread;
    size_t total = RELAXED_LOAD(heap.handed_out);
    if (libgc_started && lock_try(&arena->lock)) {
        total = RELAXED_LOAD(heap.handed_out) + arena->handed_out;
        for (size_t i = 0; i < (size_t)kind_count * SIZE_CLASSES; i++)
            if (arena->lists[i].block)
                total -= min_size(unspent(&arena->lists[i]), total);
        lock_release(&arena->lock);
    }
    // Freeing makes slots unspent again, but the total never falls.
    total = max_size(total, RELAXED_LOAD(figures.highest_total));
    RELAXED_STORE(figures.highest_total, total);
    return total;
}

size_t GC_get_bytes_since_gc(void) {
    size_t before = RELAXED_LOAD(figures.handed_out_before);
    return max_size(GC_get_total_bytes(), before) - before;
}

size_t GC_get_expl_freed_bytes_since_gc(void) {
    return RELAXED_LOAD(figures.freed) + freed_by_this_thread;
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
        .allocd_bytes_before_gc = figures.handed_out_before,
        .non_gc_bytes = GC_non_gc_bytes,
        .gc_no = GC_gc_no,
        .markers_m1 = (GC_word)GC_parallel,
        .bytes_reclaimed_since_gc = figures.last_reclaimed,
        .reclaimed_bytes_before_gc = figures.reclaimed_before,
        .expl_freed_bytes_since_gc = GC_get_expl_freed_bytes_since_gc(),
        .obtained_from_os_bytes = GC_get_obtained_from_os_bytes(),
    };
    size_t filled = min_size(size, sizeof all);
    memset(mempcpy(result, &all, filled), 0xff, size - filled);
    return filled;
}

size_t GC_get_prof_stats(struct GC_prof_stats_s *result, size_t size) {
    collector_lock();
    size_t filled = GC_get_prof_stats_unsafe(result, size);
    collector_unlock();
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
    figures.timing = true;
}

unsigned long GC_get_full_gc_total_time(void) {
    return RELAXED_LOAD(figures.full_time) / NS_PER_MS;
}

void GC_set_max_heap_size(GC_word bytes) {
    size_t most = figures.operators_limit;
    RELAXED_STORE(heap.limit, most && (!bytes || bytes > most) ? most : bytes);
}

void gc_stats_start(size_t limit, size_t operators_limit) {
    figures.expanded = FIRST_SIZE;
    figures.operators_limit = operators_limit;
    GC_set_max_heap_size(limit);
}

static void announce_growth(void) {
    size_t size = GC_get_heap_size();
    if (size > figures.announced && GC_on_heap_resize)
        GC_on_heap_resize(size);
    RELAXED_STORE(figures.announced, size);
}

static void set_expansion(size_t bytes) {
    RELAXED_STORE(figures.expanded, bytes);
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
    collector_unlock();
    return fits;
}

void gc_stats_forget_expansion(void) {
    collector_lock();
    set_expansion(FIRST_SIZE);
    collector_unlock();
}

void gc_stats_flush_frees(void) {
    if (freed_by_this_thread)
        __atomic_fetch_add(&figures.freed, freed_by_this_thread, __ATOMIC_RELAXED);
    freed_by_this_thread = 0;
}

void gc_stats_after_allocation(void) {
    gc_stats_flush_frees();
    if (UNLIKELY(GC_on_heap_resize) && GC_get_heap_size() > RELAXED_LOAD(figures.announced)) {
        collector_lock();
        announce_growth();
        collector_unlock();
    }
}

void gc_stats_after_fork(void) {
    figures.full_collections = figures.reclaimed = 0;
}

void gc_stats_begin_pause(void) {
    figures.pause_began = os_now();
}

void gc_stats_end_collection(void) {
    uint64_t pause = os_now() - figures.pause_began;
    if (figures.timing && stats.collections[COLLECTION_FULL] != figures.full_collections)
        figures.full_time += pause;
    figures.full_collections = stats.collections[COLLECTION_FULL];
    figures.reclaimed_before += figures.last_reclaimed;
    figures.last_reclaimed = stats_reclaimed() - figures.reclaimed;
    figures.reclaimed = stats_reclaimed();
    if (settings.logging) {
        struct printer log = {.fd = settings.log_fd};
        print(&log, "Collection %lu: %zu KiB allocated, %zu reclaimed, %zu in use, heap %zu KiB, %.3f ms\n", GC_gc_no,
              GC_get_bytes_since_gc() / KB, figures.last_reclaimed / KB, GC_get_memory_use() / KB,
              GC_get_heap_size() / KB, (double)pause / NS_PER_MS);
        print_flush(&log);
    }
    RELAXED_STORE(figures.handed_out_before, GC_get_total_bytes());
    RELAXED_STORE(figures.freed, 0);
    freed_by_this_thread = 0;
}
