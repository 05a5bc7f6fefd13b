/* Part of gc.h: making, measuring and freeing objects. Objects are 16-byte aligned and never move. */

/* Zeroed, and scanned for pointers. */
GLEANER_ALLOCATOR void *GC_malloc(size_t bytes);
/* Neither zeroed nor scanned. */
GLEANER_ALLOCATOR void *GC_malloc_atomic(size_t bytes);
/* These two live until GC_free. The first is a root. */
GLEANER_ALLOCATOR void *GC_malloc_uncollectable(size_t bytes);
GLEANER_ALLOCATOR void *GC_malloc_atomic_uncollectable(size_t bytes);
/* For these two the caller promises to keep a pointer near the object's start. */
GLEANER_ALLOCATOR void *GC_malloc_ignore_off_page(size_t bytes);
GLEANER_ALLOCATOR void *GC_malloc_atomic_ignore_off_page(size_t bytes);

/* Scanned objects at a multiple of a power of two. The second returns 0, EINVAL or ENOMEM. */
GC_API GC_ATTR_MALLOC GC_ATTR_ALLOC_SIZE(2) void *GC_memalign(size_t alignment, size_t bytes);
GC_API int GC_posix_memalign(void **result, size_t alignment, size_t bytes);

/* Pointer-free copies. GC_strdup(NULL) is NULL. */
GC_API GC_ATTR_MALLOC char *GC_strdup(const char *text);
GC_API GC_ATTR_MALLOC char *GC_strndup(const char *text, size_t most);

/* Several scanned objects, chained through their first words. Clear that word in each one that you take. */
GC_API GC_ATTR_MALLOC void *GC_malloc_many(size_t bytes);
#define GC_NEXT(object) (*(void **)(object))

/* The result is of the same kind as the object. A null object allocates, and a size of 0 frees. */
GC_API GC_ATTR_ALLOC_SIZE(2) void *GC_realloc(void *object, size_t bytes);
/* Optional. Remove the object's finaliser and links first. */
GC_API void GC_free(void *object);

/* The start of the object that contains the address, or null. */
GC_API void *GC_base(void *address);
GC_API int GC_is_heap_ptr(const void *address);
/* The size after rounding up. */
GC_API size_t GC_size(const void *object);
/* The bytes that a small request takes; (size_t)-1 if the request is not small. */
GC_API size_t GC_get_size_map_at(int bytes);

/* Whatever this handler returns is the result of an allocation that found no memory. It runs without the lock, so it
 * may throw or longjmp. The default returns null. */
typedef void *(*GC_oom_func)(size_t bytes);
GC_API GC_ATTR_DEPRECATED GC_oom_func GC_oom_fn;
GC_API void GC_set_oom_fn(GC_oom_func handler);
GC_API GC_oom_func GC_get_oom_fn(void);
/* Prints a message and exits with status 1. */
GC_API void GC_abort_on_oom(void);

/* How many more full collections a failing allocation tries before it calls the handler. */
GC_API GC_ATTR_DEPRECATED GC_word GC_max_retries;
GC_API void GC_set_max_retries(GC_word count);
GC_API GC_word GC_get_max_retries(void);

/* Whether objects may hold machine code. Set it before GC_init. */
GC_API void GC_set_pages_executable(int on);
GC_API int GC_get_pages_executable(void);

/* Gleaner learns of writes from the kernel, so these need not be called. */
GC_API GC_ATTR_DEPRECATED void *GC_malloc_stubborn(size_t bytes);
GC_API GC_ATTR_DEPRECATED void GC_change_stubborn(const void *object);
GC_API void GC_end_stubborn_change(const void *object);
GC_API void GC_ptr_store_and_dirty(void *field, const void *value);
GC_API void GC_set_manual_vdb_allowed(int on);
GC_API int GC_get_manual_vdb_allowed(void);

/* Stops the compiler from dropping its last copy of the pointer before this point. */
GC_API void GC_noop1(GC_word value);
#ifdef __GNUC__
#define GC_reachable_here(pointer) __asm__ __volatile__("" : : "g"(pointer) : "memory")
#else
#define GC_reachable_here(pointer) GC_noop1((GC_word)(pointer))
#endif
