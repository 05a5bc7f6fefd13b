/* Part of gc.h: threads, their stacks, and the lock. A thread that holds pointers to objects must be registered. The
 * one that calls GC_init is, and so is each one made by GC_pthread_create. */

struct GC_stack_base {
    void *mem_base; /* the stack's high end */
};

/* Two ways to find a base: that of the whole stack, or one that covers just the callback. */
GC_API int GC_get_stack_base(struct GC_stack_base *base);
typedef void *(*GC_stack_base_func)(struct GC_stack_base *base, void *data);
GC_API void *GC_call_with_stack_base(GC_stack_base_func callback, void *data);

/* For coroutines: with the lock held, move a thread's base whenever it changes stacks. A null handle means the
 * caller. For the main thread a store to GC_stackbottom does the same. */
GC_API void *GC_get_my_stackbottom(struct GC_stack_base *base);
GC_API void GC_set_stackbottom(void *handle, const struct GC_stack_base *base);
GC_API GC_ATTR_DEPRECATED char *GC_stackbottom;

/* Inside GC_do_blocking, collections neither signal the thread nor scan its newer frames, so the callback must leave
 * objects alone. GC_call_with_gc_active lifts that for one call. Both return the callback's result. */
GC_API void *GC_do_blocking(GC_fn_type callback, void *data);
GC_API void *GC_call_with_gc_active(GC_fn_type callback, void *data);

/* No collection runs while the lock is held. Its holder may take it again; bdwgc allows that only while
 * the program has one thread. */
GC_API void *GC_call_with_alloc_lock(GC_fn_type callback, void *data);

/* Starts the parallel markers, as the first new thread does. */
GC_API void GC_start_mark_threads(void);

/* The library handles fork by itself. After GC_set_handle_fork(0), before GC_init, make the three calls yourself. */
GC_API void GC_set_handle_fork(int on);
GC_API void GC_atfork_prepare(void);
GC_API void GC_atfork_parent(void);
GC_API void GC_atfork_child(void);

#ifdef GC_THREADS

GC_API void GC_alloc_lock(void);
GC_API void GC_alloc_unlock(void);

/* For threads that something else created. Registering returns GC_SUCCESS or GC_DUPLICATE. */
GC_API void GC_allow_register_threads(void);
GC_API int GC_register_my_thread(const struct GC_stack_base *base);
GC_API int GC_unregister_my_thread(void);
GC_API int GC_thread_is_registered(void);

/* Describes the caller's ordinary and signal stacks, each by its low end and size. */
GC_API void GC_register_altstack(void *stack, GC_word stack_size, void *altstack, GC_word altstack_size);

/* The signals that a program must leave to the collector. Set them before GC_init. */
GC_API void GC_set_suspend_signal(int signal);
GC_API int GC_get_suspend_signal(void);
GC_API void GC_set_thr_restart_signal(int signal);
GC_API int GC_get_thr_restart_signal(void);

/* Takes the lock and parks every other registered thread; then undoes both. */
GC_API void GC_stop_world_external(void);
GC_API void GC_start_world_external(void);

/* In each collection, with the world stopped, the corrector is shown each thread's stack pointer and pthread_t. If it
 * moves the pointer, the stack is also scanned from there up to its base. */
typedef void (*GC_sp_corrector_proc)(void **sp, void *pthread);
GC_API void GC_set_sp_corrector(GC_sp_corrector_proc corrector);
GC_API GC_sp_corrector_proc GC_get_sp_corrector(void);

/* The count to set, before GC_init, includes the collecting thread; 0 means one for each core. The count that is
 * returned leaves that thread out. */
GC_API void GC_set_markers_count(unsigned count);
GC_API int GC_get_parallel(void);
GC_API GC_ATTR_DEPRECATED int GC_parallel;

#else

#define GC_alloc_lock() ((void)0)
#define GC_alloc_unlock() ((void)0)

#endif
