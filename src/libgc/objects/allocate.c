#include "libgc/objects/allocate.h"

#include "libgc/finalization/finalizers.h"
#include "libgc/finalization/pressure.h"
#include "libgc/finalization/references.h"
#include "libgc/messages.h"
#include "libgc/roots/threads.h"
#include "libgc/settings.h"
#include "libgc/start.h"
#include "libgc/stats.h"
#include "platform/memory/memory.h"

#include <errno.h>
#include <wchar.h>

// Clients pop a chain without a call. Longer ones would cost each of their threads more memory for each size.
enum { CHAIN_BYTES = 4096 };

size_t spare_byte = 1;
struct shortcut shortcut;

void shortcut_open(void) {
    shortcut.arena = (uintptr_t)&arena_of_thread - cpu_thread_pointer();
    shortcut.traffic = (uintptr_t)&traffic - cpu_thread_pointer();
    __atomic_store_n(&shortcut.tiny_below, MAX_TINY, __ATOMIC_RELEASE);
    __atomic_store_n(&shortcut.small_below, MAX_SMALL, __ATOMIC_RELEASE);
}

ALWAYS_INLINE struct free_list *quick_list(size_t size, unsigned kind) {
    return &QUICK_ARENA->lists[(size_t)kind * SIZE_CLASSES + size_class_of(size)];
}

static uint8_t label_of(unsigned kind) {
    return heap.kinds[kind].permanent ? LABEL_PERMANENT : LABEL_NURSERY;
}

// Every block passes through here before the fast path draws on it.
static void make_executable(const void *address) {
    struct object object;
    if (heap_find(address, &object))
        memory_protect(object.block->start, block_units(object.block) * UNIT_BYTES,
                       ACCESS_READ | ACCESS_WRITE | ACCESS_EXECUTE);
}

// The core has already collected as a last resort. But finalisers may let go of more, and so can soft references.
static void *try_again(size_t size, size_t alignment, unsigned kind) {
    void *object = NULL;
    GC_word retries = GC_max_retries;
    for (unsigned quarters = 1; !object && !GC_dont_gc; quarters += quarters < ALL_QUARTERS) {
        bool finalizing = quarters == 1 && finalizers_are_ready() && !GC_finalize_on_demand;
        bool releasing = soft_quarters_wanted < ALL_QUARTERS && references_any_soft();
        if (!finalizing && !releasing && retries-- == 0)
            break;
        finalizers_dispatch();
        soft_quarters_wanted = quarters;
        object = collector_allocate(size, alignment, kind, false);
    }
    soft_quarters_wanted = 0;
    return object;
}

static void *allocate_or_collect(size_t size, size_t alignment, unsigned kind) {
    // No collection may happen while the program holds the lock.
    if (UNLIKELY(gc_lock_is_mine()))
        return heap_allocate(size, alignment, kind, false);
    pressure_relieve();
    void *object = collector_allocate(size, alignment, kind, false);
    return LIKELY(object) || size > ZONE_BYTES ? object : try_again(size, alignment, kind);
}

static NOINLINE void *allocate_from_core(size_t size, size_t alignment, unsigned kind) {
    if (UNLIKELY(!this_thread))
        threads_adopt();
    void *object = allocate_or_collect(size, alignment, kind);
    if (UNLIKELY(!object)) {
        WARN("Out of memory: cannot allocate %lu bytes", size);
        return NULL;
    }
    if (UNLIKELY(settings.pages_executable))
        make_executable(object);
    count_allocation(unit_at((uintptr_t)object)->size, kind);
    if (traffic.allowance <= 0)
        traffic_renew();
    gc_stats_after_allocation();
    finalizers_dispatch();
    return object;
}

void *allocate_or_null(size_t size, size_t alignment, unsigned kind) {
    if (size <= MAX_SMALL && alignment <= GRANULE) {
        struct free_list *list = free_list_for(size, kind);
        if (traffic.allowance > 0 && list->slots) {
            count_allocation(list->size, kind);
            return free_list_take(list, label_of(kind), heap.kinds[kind].cleared);
        }
    }
    return allocate_from_core(size, alignment, kind);
}

static NOINLINE void *allocate_slowly(size_t request, unsigned kind, size_t size) {
    if (UNLIKELY(!libgc_started)) {
        libgc_start();
        size = add_sizes(request, spare_byte);
    }
    void *object = allocate_or_null(size, GRANULE, kind);
    return object ? object : GC_oom_fn(request);
}

NOINLINE void *allocate(size_t request, unsigned kind) {
    size_t spare = RELAXED_LOAD(spare_byte);
    if (shortcut_admits(request, &shortcut.small_below) && LIKELY(!heap.kinds[kind].permanent)) {
        struct free_list *list = quick_list(request + spare, kind);
        if (may_take(list))
            return free_list_take(list, LABEL_NURSERY, heap.kinds[kind].cleared);
    }
    return allocate_slowly(request, kind, add_sizes(request, spare));
}

void *GC_malloc(size_t bytes) {
    return allocate_as(bytes, KIND_NORMAL, true);
}

void *GC_malloc_atomic(size_t bytes) {
    return allocate_as(bytes, KIND_ATOMIC, false);
}

// Nothing needs to hold these, so they have no spare byte.
ALWAYS_INLINE void *allocate_permanent(size_t request, unsigned kind, bool clear) {
    if (shortcut_admits(request, &shortcut.small_below)) {
        struct free_list *list = quick_list(request, kind);
        if (may_take(list)) {
            QUICK_TRAFFIC.permanent += list->size;
            return free_list_take(list, LABEL_PERMANENT, clear);
        }
    }
    return allocate_slowly(request, kind, request);
}

void *GC_malloc_uncollectable(size_t bytes) {
    return allocate_permanent(bytes, KIND_UNCOLLECTABLE, true);
}

void *GC_malloc_atomic_uncollectable(size_t bytes) {
    return allocate_permanent(bytes, KIND_ATOMIC_UNCOLLECTABLE, false);
}

void *GC_generic_malloc(size_t bytes, int kind) {
    return allocate(bytes, kind_checked(kind));
}

void *GC_generic_malloc_uncollectable(size_t bytes, int kind) {
    return allocate(bytes, kind_made_permanent(kind_checked(kind)));
}

// The heap lies where few integers point, so a promise to keep a pointer near the start would gain little.
#define SAME_AS(function) __attribute__((alias(#function)))
void *GC_malloc_ignore_off_page(size_t bytes) SAME_AS(GC_malloc);
void *GC_malloc_stubborn(size_t bytes) GC_ATTR_ALLOC_SIZE(1) SAME_AS(GC_malloc);
void *GC_malloc_atomic_ignore_off_page(size_t bytes) SAME_AS(GC_malloc_atomic);
void *GC_generic_malloc_ignore_off_page(size_t bytes, int kind) SAME_AS(GC_generic_malloc);
void *GC_generic_or_special_malloc(size_t bytes, int kind) SAME_AS(GC_generic_malloc);
void *GC_malloc_kind(size_t bytes, int kind) SAME_AS(GC_generic_malloc);
void *GC_malloc_kind_global(size_t bytes, int kind) SAME_AS(GC_generic_malloc);

void GC_generic_malloc_many(size_t bytes, int kind, void **head) {
    void **first = allocate_or_null(bytes, GRANULE, kind_checked(kind));
    if (first && bytes < CHAIN_BYTES) {
        count_allocation(heap_extend_chain(first, CHAIN_BYTES - bytes, head), kind);
        return;
    }
    if (first)
        *first = NULL;
    *head = first;
}

void *GC_malloc_many(size_t bytes) {
    void *head;
    libgc_ensure_started();
    GC_generic_malloc_many(add_sizes(bytes, spare_byte), KIND_NORMAL, &head);
    return head;
}

void *GC_memalign(size_t alignment, size_t bytes) {
    libgc_ensure_started();
    void *object = NULL;
    if (alignment <= ZONE_BYTES) {
        size_t power = alignment <= GRANULE ? GRANULE : (size_t)2 << highest_bit(alignment - 1);
        object = allocate_or_null(add_sizes(bytes, spare_byte), power, KIND_NORMAL);
    }
    return object ? object : GC_oom_fn(bytes);
}

int GC_posix_memalign(void **result, size_t alignment, size_t bytes) {
    if (alignment < sizeof(void *) || (alignment & (alignment - 1)))
        return EINVAL;
    void *object = GC_memalign(alignment, bytes);
    if (!object)
        return ENOMEM;
    *result = object;
    return 0;
}

char *GC_strndup(const char *text, size_t most) {
    size_t length = strnlen(text, most);
    return copy_text(GC_malloc_atomic(length + 1), text, length, 1);
}

char *GC_strdup(const char *text) {
    return text ? GC_strndup(text, SIZE_MAX / 2) : NULL;
}

wchar_t *GC_wcsdup(const wchar_t *text) {
    size_t bytes = wcslen(text) * sizeof *text;
    return copy_text(GC_malloc_atomic(bytes + sizeof *text), text, bytes, sizeof *text);
}

void *copy_text(void *copy, const void *text, size_t bytes, size_t terminator_bytes) {
    if (!copy) {
        errno = ENOMEM;
        return NULL;
    }
    memset(mempcpy(copy, text, bytes), 0, terminator_bytes);
    return copy;
}
