/* Part of gc.h: when collections happen, and how large the heap grows. Storing to a variable has the effect of its
 * setter. */

/* A full collection, followed by the finalisers that it made ready. The second also returns free memory to the
 * kernel, as the first does after GC_set_force_unmap_on_gcollect(1), or if the program has been idle since the call
 * before. */
GC_API void GC_gcollect(void);
GC_API void GC_gcollect_and_unmap(void);
GC_API void GC_set_force_unmap_on_gcollect(int on);
GC_API int GC_get_force_unmap_on_gcollect(void);

/* A stop function returns nonzero to call a collection off. It runs with the lock held, now and then during the
 * collection, and the thread's signal handlers may run just before it: they must not move pointers to objects.
 * GC_try_to_collect returns 1 if the collection took place. GC_set_stop_func sets the function for all other
 * collections, except the last resort before an allocation fails. */
typedef int (*GC_stop_func)(void);
GC_API int GC_try_to_collect(GC_stop_func stop);
GC_API void GC_set_stop_func(GC_stop_func stop);
GC_API GC_stop_func GC_get_stop_func(void);

/* GC_dont_gc counts the calls of GC_disable not yet undone. While it is nonzero, even GC_gcollect does nothing. */
#ifdef GC_DONT_GC
GC_API int GC_dont_gc;
#else
GC_API GC_ATTR_DEPRECATED int GC_dont_gc;
#endif
GC_API void GC_disable(void);
GC_API void GC_enable(void);
GC_API int GC_is_disabled(void);
/* Leaves only the collections that the program asks for, and those that precede a failure. */
GC_API void GC_set_disable_automatic_collection(int on);
GC_API int GC_get_disable_automatic_collection(void);

/* A larger divisor means more collections in a smaller heap. The default is 3. */
GC_API GC_ATTR_DEPRECATED GC_word GC_free_space_divisor;
GC_API void GC_set_free_space_divisor(GC_word divisor);
GC_API GC_word GC_get_free_space_divisor(void);
/* The least allocation between two automatic collections. */
GC_API void GC_set_min_bytes_allocd(size_t bytes);
GC_API size_t GC_get_min_bytes_allocd(void);

/* Lets the heap grow by this much without a collection. Nothing becomes resident until used. Returns 0 on failure. */
GC_API int GC_expand_hp(size_t bytes);
/* 0 means no limit. */
GC_API void GC_set_max_heap_size(GC_word bytes);

/* Incremental mode trades one long pause for many short ones. GC_is_incremental_mode tells whether it was granted. */
GC_API void GC_enable_incremental(void);
GC_API int GC_is_incremental_mode(void);
/* Begins a cycle now. */
GC_API void GC_start_incremental_collection(void);
/* Does one slice of any work that is due. Returns nonzero while more remains. */
GC_API int GC_collect_a_little(void);

/* The memory that incremental mode write-protects, and that system calls therefore cannot write to. */
#define GC_PROTECTS_NONE 0
#define GC_PROTECTS_POINTER_HEAP 1
#define GC_PROTECTS_PTRFREE_HEAP 2
#define GC_PROTECTS_STATIC_DATA 4
#define GC_PROTECTS_STACK 8
GC_API int GC_incremental_protection_needs(void);

/* The pause that incremental mode aims for, in milliseconds. */
#define GC_TIME_UNLIMITED 999999
struct GC_timeval_s {
    unsigned long tv_ms;
    unsigned long tv_nsec; /* below a million */
};
GC_API GC_ATTR_DEPRECATED unsigned long GC_time_limit;
GC_API void GC_set_time_limit(unsigned long milliseconds);
GC_API unsigned long GC_get_time_limit(void);
GC_API void GC_set_time_limit_tv(struct GC_timeval_s limit);
GC_API struct GC_timeval_s GC_get_time_limit_tv(void);

/* The bytes in uncollectable objects, plus whatever the program adds. It has no effect on pacing. */
GC_API GC_ATTR_DEPRECATED GC_word GC_non_gc_bytes;
GC_API void GC_set_non_gc_bytes(GC_word bytes);
GC_API GC_word GC_get_non_gc_bytes(void);

/* Hints for another collector's pacing. Gleaner stores them and gives them back. */
GC_API GC_ATTR_DEPRECATED int GC_dont_expand;
GC_API void GC_set_dont_expand(int on);
GC_API int GC_get_dont_expand(void);
GC_API GC_ATTR_DEPRECATED int GC_use_entire_heap;
GC_API GC_ATTR_DEPRECATED int GC_full_freq;
GC_API void GC_set_full_freq(int count);
GC_API int GC_get_full_freq(void);
GC_API void GC_set_rate(int rate);
GC_API int GC_get_rate(void);
GC_API void GC_set_max_prior_attempts(int count);
GC_API int GC_get_max_prior_attempts(void);
