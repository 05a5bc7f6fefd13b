#include "libgc/traffic.h"

#include "libgc/api.h"

// Small enough that a thread's lag hardly shows in the totals, and large enough that the shared counters stay cold.
enum { ALLOWANCE = 32 << 10 };

THREAD_LOCAL struct traffic traffic;
GC_word GC_non_gc_bytes;

static size_t allocated, freed;

static size_t own_allocated(void) {
    return (size_t)(traffic.granted - traffic.allowance);
}

static size_t own_freed(void) {
    return traffic.freed[false] + traffic.freed[true];
}

static void add(size_t *total, size_t bytes) { // NOLINT(readability-non-const-parameter)
    if (bytes)
        __atomic_fetch_add(total, bytes, __ATOMIC_RELAXED);
}

void traffic_flush(void) {
    add(&allocated, own_allocated());
    add(&freed, own_freed());
    add(&GC_non_gc_bytes, traffic.permanent - traffic.freed[true]);
    traffic = (struct traffic){0};
}

void traffic_renew(void) {
    traffic_flush();
    traffic.allowance = traffic.granted = ALLOWANCE;
}

size_t traffic_allocated(void) {
    return RELAXED_LOAD(allocated) + own_allocated();
}

size_t traffic_freed(void) {
    return RELAXED_LOAD(freed) + own_freed();
}

GC_word GC_get_non_gc_bytes(void) {
    traffic_flush();
    // The thread that allocated an object may not have counted it yet when the one that freed it has.
    GC_signed_word bytes = (GC_signed_word)RELAXED_LOAD(GC_non_gc_bytes);
    return bytes > 0 ? (GC_word)bytes : 0;
}

void GC_set_non_gc_bytes(GC_word bytes) {
    traffic_flush();
    RELAXED_STORE(GC_non_gc_bytes, bytes);
}

void GC_incr_bytes_allocd(size_t bytes) {
    add(&allocated, bytes);
}

void GC_incr_bytes_freed(size_t bytes) {
    add(&freed, bytes);
}
