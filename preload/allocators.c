#include "allocators.h"

#include "shim.h"

#include "heap/size_class.h"
#include "leaks/watch.h"
#include "platform/elf/interpose.h"
#include "platform/elf/rebinding.h"
#include "platform/elf/segments.h"
#include "platform/elf/symbols.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

// Constant after the start.
static bool other_is_in_use;

// jemalloc's flags. Above ARENA_SHIFT is the number of an arena of the program's choosing, plus one.
enum { ALIGNMENT_BITS = 0x3f, ZERO = 0x40, ARENA_SHIFT = 20 };
enum { MALLOCX, RALLOCX, XALLOCX, NALLOCX, TC_MALLOC, TC_FREE };
static void *original(int index);

static size_t alignment_in(int flags) {
    return max_size(bit(flags & ALIGNMENT_BITS), GRANULE);
}

// An arena may have memory of a special kind, and may be emptied at one stroke. So its blocks stay jemalloc's.
static bool names_arena(int flags) {
    return (unsigned)flags >> ARENA_SHIFT;
}

static bool is_ours(const void *pointer) {
    return !shim_is_foreign(pointer);
}

static void *mallocx(size_t size, int flags) {
    if (!names_arena(flags))
        return flags & (ALIGNMENT_BITS | ZERO) ? shim_allocate_here(size, alignment_in(flags), flags & ZERO)
                                               : shim_malloc(size);
    watch_lose_sight();
    return ((__typeof__(mallocx) *)original(MALLOCX))(size, flags);
}

static void *rallocx(void *pointer, size_t size, int flags) {
    if (!is_ours(pointer))
        return ((__typeof__(rallocx) *)original(RALLOCX))(pointer, size, flags);
    if (!(flags & (ALIGNMENT_BITS | ZERO)) && !names_arena(flags))
        return realloc(pointer, max_size(size, 1));
    void *moved = mallocx(size, flags);
    if (moved) {
        memcpy(moved, pointer, min_size(size, malloc_usable_size(pointer)));
        free(pointer);
    }
    return moved;
}

// It may always decline to resize.
static size_t xallocx(void *pointer, size_t size, size_t extra, int flags) {
    return is_ours(pointer) ? malloc_usable_size(pointer)
                            : ((__typeof__(xallocx) *)original(XALLOCX))(pointer, size, extra, flags);
}

// A program may use this much of a block without asking again, so it is never more than such a block can have.
static size_t good_size(size_t size) {
    if (size > PTRDIFF_MAX)
        return 0;
    size_t padded = size + SHIM_PADDING, pages = round_up(padded, PAGE_BYTES);
    return (padded <= MAX_SMALL ? min_size(size_class_bytes(size_class_of(padded)), pages) : pages) - SHIM_PADDING;
}

static size_t nallocx(size_t size, int flags) {
    if (names_arena(flags))
        return ((__typeof__(nallocx) *)original(NALLOCX))(size, flags);
    return alignment_in(flags) > GRANULE ? size : good_size(size);
}

static void *mi_zalloc(size_t size) {
    return calloc(1, size);
}

static void *mi_malloc_aligned(size_t size, size_t alignment) {
    return memalign(alignment, size);
}

static char *mi_strdup(const char *text) {
    return text ? strdup(text) : NULL;
}

static void *mi_realloc(void *pointer, size_t size) {
    return realloc(pointer, max_size(size, 1));
}

// Most are a standard call under another name, or with a hint after its arguments. The standard calls pass a block
// that is not ours on to the other allocator.
#define AS(name, function)                                                                                             \
    { #name, (void *)(function), NULL }
static struct interposition served[] = {
    [MALLOCX] = AS(mallocx, mallocx),
    [RALLOCX] = AS(rallocx, rallocx),
    [XALLOCX] = AS(xallocx, xallocx),
    [NALLOCX] = AS(nallocx, nallocx),
    [TC_MALLOC] = AS(tc_malloc, malloc),
    [TC_FREE] = AS(tc_free, free),
    AS(sallocx, malloc_usable_size),
    AS(dallocx, free),
    AS(sdallocx, free),

    AS(tc_malloc_skip_new_handler, malloc),
    AS(tc_calloc, calloc),
    AS(tc_realloc, realloc),
    AS(tc_memalign, memalign),
    AS(tc_posix_memalign, posix_memalign),
    AS(tc_free_sized, free),
    AS(tc_cfree, free),
    AS(tc_malloc_size, malloc_usable_size),
    AS(tc_nallocx, nallocx),
    AS(malloc_size, malloc_usable_size),
    AS(MallocExtension_GetAllocatedSize, malloc_usable_size),
    AS(MallocExtension_GetEstimatedAllocatedSize, good_size),

    AS(mi_malloc, malloc),
    AS(mi_malloc_small, malloc),
    AS(mi_zalloc, mi_zalloc),
    AS(mi_calloc, calloc),
    AS(mi_realloc, mi_realloc),
    AS(mi_malloc_aligned, mi_malloc_aligned),
    AS(mi_memalign, memalign),
    AS(mi_posix_memalign, posix_memalign),
    AS(mi_strdup, mi_strdup),
    AS(mi_free, free),
    AS(mi_free_size, free),
    AS(mi_free_aligned, free),
    AS(mi_free_size_aligned, free),
    AS(mi_usable_size, malloc_usable_size),
    AS(mi_malloc_size, malloc_usable_size),
    AS(mi_malloc_usable_size, malloc_usable_size),
    AS(mi_good_size, good_size),
    AS(mi_malloc_good_size, good_size),
    AS(malloc_good_size, good_size),
};

static void *original(int index) {
    return served[index].original;
}

static bool begins_with_any(const char *name, const char *const *prefixes) {
    for (; *prefixes; prefixes++)
        if (name[0] == (*prefixes)[0] && strncmp(name, *prefixes, strlen(*prefixes)) == 0)
            return true;
    return false;
}

// Anything that is not known to keep away from blocks may take or give one.
static bool is_unserved(const char *name) {
    static const char *const theirs[] = {
        "mi_", "tc_", "MallocExtension_", "_ZN15MallocExtension", "reallocf", "reallocarr", "vfree", NULL};
    static const char *const harmless[] = {"mi_option",
                                           "mi_stats",
                                           "mi_version",
                                           "mi_collect",
                                           "mi_process_info",
                                           "mi_thread_",
                                           "tc_version",
                                           "tc_malloc_stats",
                                           "tc_mallinfo",
                                           "tc_mallopt",
                                           "MallocExtension_Release",
                                           "MallocExtension_Mark",
                                           "MallocExtension_GetStats",
                                           "MallocExtension_GetNumeric",
                                           "MallocExtension_SetNumeric",
                                           "reallocarray",
                                           NULL};
    if (!begins_with_any(name, theirs) || begins_with_any(name, harmless))
        return false;
    for (size_t i = 0; i < COUNT_OF(served); i++)
        if (strcmp(name, served[i].name) == 0)
            return false;
    return true;
}

static bool has_extra_calls(const struct link_map *module) {
    return module_symbol(module, "nallocx") || module_symbol(module, "mi_malloc");
}

// The one whose malloc the program would have without us, if ours is the one that it has.
static const struct link_map *hidden_allocator(void) {
    const struct link_map *module = module_first();
    while (module && !module_symbol(module, "malloc"))
        module = module->l_next;
    if (!module || module != module_own())
        return NULL;
    do
        module = module->l_next;
    while (module && !module_symbol(module, "malloc"));
    return module;
}

// tcmalloc's constructor sets its heap up by calling these two. Some of the calls that are left to it need that heap.
static bool let_it_start(const struct link_map *library) {
    return rebind_import(library, "tc_malloc", original(TC_MALLOC)) &&
           rebind_import(library, "tc_free", original(TC_FREE));
}

const char *allocators_meet(void) {
    const struct link_map *library = hidden_allocator();
    if (library && module_symbol(library, "__sanitizer_get_allocated_size"))
        return "it is built with a sanitizer";
    if (!library || !has_extra_calls(library))
        return NULL;
    other_is_in_use = true;
    if (imports_any(library, is_unserved))
        return "it uses calls of its allocator for which Gleaner has nothing to match";
    return interpose(served, COUNT_OF(served)) && let_it_start(library)
               ? NULL
               : "its allocator's own calls cannot be taken over";
}

bool allocators_other_is_in_use(void) {
    return other_is_in_use;
}

static bool allocates(const char *name) {
    return begins_with_any(name, (const char *const[]){"mallocx", "tc_", "mi_", NULL}) &&
           (strstr(name, "alloc") || strstr(name, "new"));
}

static bool allocates_unserved(const char *name) {
    return allocates(name) && is_unserved(name);
}

// An allocator that comes after libc, as a library's or a plugin's does, has a heap apart from malloc's. So has the one
// that we hide, for the calls that we do not serve. That does no harm, but a check must not pass over it in silence.
static void look_for_other_heaps(void *looked_up) {
    const struct link_map *served_library = other_is_in_use ? hidden_allocator() : NULL;
    for (const struct link_map *module = module_own(); module; module = module->l_next) {
        bool (*is_unseen)(const char *name) = module == served_library ? allocates_unserved : allocates;
        if (has_extra_calls(module) &&
            (looked_up ? is_unseen(looked_up) && module_symbol(module, looked_up) : imports_any(module, is_unseen)))
            watch_lose_sight();
    }
}

void allocators_before_lookup(const char *name) {
    if (shim.watching && allocates(name))
        segments_hold(look_for_other_heaps, (void *)name);
}

// By now the plugins have been loaded.
__attribute__((destructor)) static void look_at_imports(void) {
    if (shim.watching)
        segments_hold(look_for_other_heaps, NULL);
}
