/* For language runtimes: kinds of object with their own layouts, mark procedures, and hooks into marking. */
#ifndef GC_MARK_H
#define GC_MARK_H

#include "gc.h"

GLEANER_BEGIN_C

/* A descriptor is a word that says where an object's pointers are. Its low two bits choose the form:
 *
 *   GC_DS_LENGTH      the descriptor is the number of bytes to scan, from the start
 *   GC_DS_BITMAP      its top bit stands for word 0, the next for word 1, and so on for 62 words
 *   GC_DS_PROC        made by GC_MAKE_PROC: a mark procedure finds the pointers
 *   GC_DS_PER_OBJECT  the real descriptor is elsewhere. With the tag removed, n >= 0 puts it at byte n of the object;
 *                     n < 0 puts it at byte -n - GC_INDIR_PER_OBJ_BIAS of what word 0 points to, unless that is null */
#define GC_DS_TAG_BITS 2
#define GC_DS_TAGS 3
#define GC_DS_LENGTH 0
#define GC_DS_BITMAP 1
#define GC_DS_PROC 2
#define GC_DS_PER_OBJECT 3
#define GC_INDIR_PER_OBJ_BIAS 16

#define GC_LOG_MAX_MARK_PROCS 6
#define GC_MAX_MARK_PROCS 64
#define GC_RESERVED_MARK_PROCS 8
#define GC_GCJ_RESERVED_MARK_PROC_INDEX 0
#define GC_MAKE_PROC(index, environment) ((GC_word)(environment) << 8 | (index) << GC_DS_TAG_BITS | GC_DS_PROC)

/* A mark procedure passes each of the object's pointers to GC_MARK_AND_PUSH, threading `top` through the calls, and
 * returns the last `top`. It may push any number. It runs with the lock held, perhaps on several threads at once, and
 * may meet an unused object, which is zero after word 0. */
#if defined(GC_BUILD) || defined(NOT_GCBUILD)
struct GC_ms_entry;
#else
struct GC_ms_entry {
    void *opaque;
};
#endif
#define GC_PROC_BYTES 100
typedef struct GC_ms_entry *(*GC_mark_proc)(GC_word *object, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                            GC_word environment);
GC_API void *GC_least_plausible_heap_addr;
GC_API void *GC_greatest_plausible_heap_addr;
GC_API struct GC_ms_entry *GC_mark_and_push(void *candidate, struct GC_ms_entry *top, struct GC_ms_entry *limit,
                                            void **source);
#define GC_MARK_AND_PUSH(candidate, top, limit, source)                                                                \
    ((GC_word)(candidate) < (GC_word)GC_least_plausible_heap_addr ||                                                   \
             (GC_word)(candidate) > (GC_word)GC_greatest_plausible_heap_addr                                           \
         ? (top)                                                                                                       \
         : GC_mark_and_push(candidate, top, limit, source))

/* GC_new_proc returns an index for GC_MAKE_PROC. GC_new_kind takes a result of GC_new_free_list; `add_size` adds each
 * object's size to the descriptor, and `clear` zeroes new objects. The _inner forms expect the lock. */
GC_API unsigned GC_new_proc(GC_mark_proc procedure);
GC_API unsigned GC_new_proc_inner(GC_mark_proc procedure);
GC_API void **GC_new_free_list(void);
GC_API void **GC_new_free_list_inner(void);
GC_API unsigned GC_new_kind(void **free_list, GC_word descriptor, int add_size, int clear);
GC_API unsigned GC_new_kind_inner(void **free_list, GC_word descriptor, int add_size, int clear);

/* Kinds 0 to 3 are built in: pointer-free, scanned, uncollectable, and pointer-free uncollectable. */
GLEANER_ALLOCATOR void *GC_generic_malloc(size_t bytes, int kind);
GLEANER_ALLOCATOR void *GC_generic_malloc_ignore_off_page(size_t bytes, int kind);
GLEANER_ALLOCATOR void *GC_generic_malloc_uncollectable(size_t bytes, int kind);
GLEANER_ALLOCATOR void *GC_generic_or_special_malloc(size_t bytes, int kind);
GLEANER_ALLOCATOR void *GC_debug_generic_or_special_malloc(size_t bytes, int kind, const char *file, int line);
#define GC_GENERIC_OR_SPECIAL_MALLOC(bytes, kind) GLEANER_CHOOSE(generic_or_special_malloc)(bytes, kind GLEANER_PLACE)
/* `bytes` may be null. */
GC_API int GC_get_kind_and_size(const void *object, size_t *bytes);

/* A debug object's pointer lies this far past its base. */
GC_API GC_ATTR_CONST size_t GC_get_debug_header_size(void);
GC_API GC_ATTR_DEPRECATED size_t GC_debug_header_size;
#define GC_USR_PTR_FROM_BASE(base) ((void *)((char *)(base) + GC_get_debug_header_size()))

/* Names an object's type in reports, in at most GC_TYPE_DESCR_LEN characters. */
#define GC_TYPE_DESCR_LEN 40
typedef void (*GC_describe_type_fn)(void *object, char *description);
GC_API void GC_register_describe_type_fn(int kind, GC_describe_type_fn describe);

/* Called with the lock held as a collection begins. */
typedef void (*GC_start_callback_proc)(void);
GC_API void GC_set_start_callback(GC_start_callback_proc callback);
GC_API GC_start_callback_proc GC_get_start_callback(void);

/* The root hook runs in each collection while the world is stopped. It should call the hook that it replaced. */
typedef void (*GC_push_other_roots_proc)(void);
GC_API void GC_set_push_other_roots(GC_push_other_roots_proc hook);
GC_API GC_push_other_roots_proc GC_get_push_other_roots(void);
/* For the root hook. The eager form treats the range as a stack, where every interior pointer counts. */
GC_API void GC_push_all(void *low, void *high);
GC_API void GC_push_all_eager(void *low, void *high);
GC_API void GC_push_conditional(void *low, void *high, int all);
GC_API void GC_push_finalizer_structures(void);

/* These expect the lock. Setting an object's mark keeps it through this collection. */
GC_API int GC_is_marked(const void *object);
GC_API void GC_set_mark_bit(const void *object);
GC_API void GC_clear_mark_bit(const void *object);
/* Visits the objects that the last collection kept. */
typedef void (*GC_reachable_object_proc)(void *object, size_t bytes, void *data);
GC_API void GC_enumerate_reachable_objects_inner(GC_reachable_object_proc visit, void *data);

/* Whether the address is in static data that is a root without having been added. */
GC_API int GC_is_tmp_root(void *address);
/* Wipes stale pointers from the stack below the caller, and returns its argument. */
GC_API void *GC_clear_stack(void *result);

GLEANER_END_C

#endif
