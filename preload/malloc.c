// glibc's allocation functions, with its answers in the corners.
#include "shim.h"

#include "collector/collector.h"
#include "leaks/apart/paths.h"
#include "leaks/watch.h"
#include "platform/elf/symbols.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>

#pragma GCC visibility push(default)
void *malloc(size_t size) {
    return shim_malloc(size);
}

void free(void *pointer) {
    shim_free(pointer);
}

void *calloc(size_t count, size_t each) {
    size_t size;
    if (UNLIKELY(__builtin_mul_overflow(count, each, &size)))
        size = SIZE_MAX;
    return shim_obtain(size, true);
}

ALWAYS_INLINE void *resize_slowly(void *pointer, size_t size) {
    void *resized = shim_resize(pointer, size);
    CPU_HOLD(resized);
    return UNLIKELY(shim.watching) ? stack_scrub(resized) : resized;
}

ALWAYS_INLINE void *reallocate(void *pointer, size_t size) {
    if (!pointer)
        return shim_malloc(size);
    struct block *unit;
    uint8_t *label = heap_plain_label(pointer, RELAXED_LOAD(heap.span), &unit);
    if (UNLIKELY(!label || size == 0 || shim.watching))
        return resize_slowly(pointer, size);
    if (size < unit->size && heap_slot_suits(unit->size, size + SHIM_PADDING))
        return pointer;
    void *moved = shim_malloc(size);
    if (!moved)
        return NULL;
    memcpy(moved, pointer, min_size(size, unit->size));
    if (shim.deferred_span)
        heap_quarantine(label, pointer);
    else
        arena_free(unit, label, pointer);
    return moved;
}

void *realloc(void *pointer, size_t size) {
    return reallocate(pointer, size);
}

void *reallocarray(void *pointer, size_t count, size_t each) {
    size_t size;
    if (!__builtin_mul_overflow(count, each, &size))
        return reallocate(pointer, size);
    errno = ENOMEM;
    return NULL;
}

// glibc rounds an alignment up to a power of two.
ALWAYS_INLINE void *allocate_aligned(size_t alignment, size_t size) {
    if (alignment <= GRANULE)
        return shim_malloc(size);
    if (alignment <= SIZE_MAX / 2 + 1)
        return shim_allocate_here(size, bit(highest_bit(alignment - 1) + 1), false);
    errno = EINVAL;
    return NULL;
}

void *memalign(size_t alignment, size_t size) {
    return allocate_aligned(alignment, size);
}

void *aligned_alloc(size_t alignment, size_t size) {
    return allocate_aligned(alignment, size);
}

int posix_memalign(void **result, size_t alignment, size_t size) {
    if (alignment < sizeof(void *) || (alignment & (alignment - 1)))
        return EINVAL;
    void *pointer = allocate_aligned(alignment, size);
    if (!pointer)
        return ENOMEM;
    *result = pointer;
    return 0;
}

void *valloc(size_t size) {
    return allocate_aligned(cpu_kernel_page_bytes(), size);
}

void *pvalloc(size_t size) {
    size_t page = cpu_kernel_page_bytes();
    return allocate_aligned(page, size > SIZE_MAX - page ? size : round_up(size, page));
}

size_t malloc_usable_size(void *pointer) {
    struct block *unit;
    if (LIKELY(heap_plain_label(pointer, RELAXED_LOAD(heap.span), &unit)))
        return unit->size - SHIM_PADDING;
    struct object object;
    if (heap_find(pointer, &object))
        return object.start == pointer && label_is_taken(*object.label) ? object.size - SHIM_PADDING : 0;
    return pointer && shim_is_foreign(pointer) ? NEXT(malloc_usable_size)(pointer) : 0;
}

// C23's, which glibc has from 2.43 on.
void free_sized(void *pointer, size_t size) {
    (void)size;
    shim_free(pointer);
}

void free_aligned_sized(void *pointer, size_t alignment, size_t size) {
    (void)alignment;
    (void)size;
    shim_free(pointer);
}

ALSO_NAMED(malloc, __libc_malloc, malloc, alloc_size(1));
ALSO_NAMED(free, __libc_free, used);
ALSO_NAMED(free, cfree, used);
ALSO_NAMED(calloc, __libc_calloc, malloc, alloc_size(1, 2));
ALSO_NAMED(realloc, __libc_realloc, alloc_size(2));
ALSO_NAMED(memalign, __libc_memalign, malloc, alloc_align(1), alloc_size(2));
ALSO_NAMED(valloc, __libc_valloc, malloc, alloc_size(1));
ALSO_NAMED(pvalloc, __libc_pvalloc, malloc);
#pragma GCC visibility pop

// `collect` mode clears new blocks for a while before each collection, to break any chain of stale pointers between
// lost ones. Clearing every buffer of several pages would take more time than all else, and make pages resident that
// the program never touches. One break in a chain is enough to show a leak, so until this much has been found lost,
// only one such buffer in a few is cleared, and only where it is not zero already.
#define LOSS_THAT_SHOWS_A_LEAK (1 * MB)
enum { BUFFERS_PER_CLEARING = 8 };

static bool is_cleared_by_chance(size_t size) {
    return size >= PAGE_BYTES && size < MAX_SMALL && !heap.kinds[SHIM_KIND].cleared &&
           RELAXED_LOAD(heap.found_lost) < LOSS_THAT_SHOWS_A_LEAK;
}

static void clear_by_chance(char *slot) {
    // Knuth's linear congruence. Every eighth in turn could fall in step with the program's loop.
    static THREAD_LOCAL uint64_t dice;
    dice = dice * 6364136223846793005U + 1442695040888963407U;
    if ((dice >> 32) % BUFFERS_PER_CLEARING)
        return;
    for (char *end = slot + unit_at((uintptr_t)slot)->size; slot < end;) {
        size_t piece = min_size(PAGE_BYTES - (uintptr_t)slot % PAGE_BYTES, (size_t)(end - slot));
        if (slot[0] || memcmp(slot, slot + 1, piece - 1) != 0)
            memset(slot, 0, piece);
        slot += piece;
    }
}

static NOINLINE void *allocate_slowly(size_t size, size_t alignment, unsigned kind, bool clear) {
    // Without a heap, the program runs on glibc's. free and realloc know its blocks as foreign.
    if (UNLIKELY(!__atomic_load_n(&shim.started, __ATOMIC_ACQUIRE)) && !shim_start())
        return clear                  ? NEXT(calloc)(1, size)
               : alignment == GRANULE ? NEXT(malloc)(size)
                                      : NEXT(memalign)(alignment, size);
    if (shim.sets_apart)
        apart_poll();
    void *pointer = NULL;
    bool clears = RELAXED_LOAD(shim.clears);
    bool by_chance = clears && alignment == GRANULE && is_cleared_by_chance(size);
    if (size <= PTRDIFF_MAX)
        pointer = collector_allocate(size + SHIM_PADDING, alignment, kind, clear || (clears && !by_chance));
    if (pointer && by_chance)
        clear_by_chance(pointer);
    if (!pointer)
        errno = ENOMEM;
    else if (shim.watching)
        watch_allocated(pointer, size);
    return pointer;
}

static NOINLINE void *allocate_sample(size_t size, size_t alignment, unsigned kind, bool clear) {
    paths_forget_pages();
    if (shim.sets_apart)
        apart_poll();
    return sample_allocate(size, size + SHIM_PADDING, alignment, kind, clear);
}

// Paths begin at its caller, so it must keep its own frame.
NOINLINE void *shim_allocate(size_t size, size_t alignment, bool clear) {
    if (!RELAXED_LOAD(shim.sampling))
        return allocate_slowly(size, alignment, SHIM_KIND, clear);
    // An aligned request may be served from any larger class.
    bool leaks = size < MAX_SMALL && (RELAXED_LOAD(apart_classes[shim_class_of(size)]) || alignment > GRANULE) &&
                 paths_match(__builtin_frame_address(0), CPU_CALLER_SP());
    unsigned kind = leaks ? SHIM_KIND + APART_KIND : SHIM_KIND;
    bool clears = RELAXED_LOAD(shim.clears);
    if (UNLIKELY(sample_is_due(size)))
        return allocate_sample(size, alignment, kind, clear || clears);
    if (alignment == GRANULE && size < (clears ? PAGE_BYTES : MAX_SMALL)) {
        struct free_list *list = shim_list(size, kind);
        if (shim_can_take(list))
            return shim_take(list, clear || clears);
    }
    return allocate_slowly(size, alignment, kind, clear);
}

// The fence orders this against shim_set_clearing on another thread, which may have just opened a fast path.
static void close_fast_paths_if_sampling(void) {
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (!RELAXED_LOAD(shim.sampling))
        return;
    RELAXED_STORE(shim.cleared_below, 0);
    RELAXED_STORE(shim.quick_below, 0);
}

void shim_set_sampling(void) {
    RELAXED_STORE(shim.sampling, true);
    RELAXED_STORE(shim.counted_below, min_size(RELAXED_LOAD(sample_all_from), PAGE_BYTES));
    close_fast_paths_if_sampling();
}

void shim_set_clearing(bool clear) {
    RELAXED_STORE(shim.clears, clear);
    RELAXED_STORE(shim.cleared_below, clear ? PAGE_BYTES : 0);
    RELAXED_STORE(shim.quick_below, clear ? 0 : MAX_SMALL);
    close_fast_paths_if_sampling();
}
