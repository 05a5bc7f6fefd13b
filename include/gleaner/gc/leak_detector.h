/* Include this in each source file to route malloc and its kin through the debugging allocator. Then call
 * GC_set_find_leak(1) before GC_INIT(), or set GC_FIND_LEAK in the environment, and CHECK_LEAKS() prints where each
 * lost block was allocated. For a program that cannot be rebuilt, use `gleaner leaks`. */
#ifndef GC_LEAK_DETECTOR_H
#define GC_LEAK_DETECTOR_H

#ifndef GC_DEBUG
#define GC_DEBUG
#endif
#include "gc.h"

/* Included first, so that the renaming below never touches the system's own declarations. */
#ifndef GC_DONT_INCLUDE_STDLIB
#include <stdlib.h>
#include <string.h>
#endif

/* A product that overflows must fail, not wrap round to a small block. */
static __inline__ size_t gleaner_array_bytes(size_t count, size_t each) {
    return each && count > (size_t)-1 / 2 / each ? (size_t)-1 / 2 : count * each;
}

#undef malloc
#undef calloc
#undef realloc
#undef free
#undef strdup
#undef strndup
#undef memalign
#undef posix_memalign
#undef malloc_usable_size
#define malloc(bytes) GC_MALLOC(bytes)
#define calloc(count, each) GC_MALLOC(gleaner_array_bytes(count, each))
#define realloc(block, bytes) GC_REALLOC(block, bytes)
#define free(block) GC_FREE(block)
#define strdup(text) GC_STRDUP(text)
#define strndup(text, most) GC_STRNDUP(text, most)
#define memalign(alignment, bytes) GC_memalign(alignment, bytes)
#define posix_memalign(result, alignment, bytes) GC_posix_memalign(result, alignment, bytes)
#define malloc_usable_size(block) GC_size(block)

#ifdef GC_REQUIRE_WCSDUP
#include <wchar.h>
#undef wcsdup
#define wcsdup(text) GC_WCSDUP(text)
#endif

#ifndef CHECK_LEAKS
#define CHECK_LEAKS() GC_gcollect()
#endif

#endif
