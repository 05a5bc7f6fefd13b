/* Part of gc.h: finalisers, disappearing links and toggle references. */

/* An object has at most one finaliser, which runs once, after the object has become unreachable. Registering replaces
 * it, and reports the previous one through the last two arguments where they are not null. A null finaliser removes
 * it. The data is a root. The four calls differ in what waits for what:
 *
 *   GC_register_finalizer   what the object reaches is finalised after it; an object on a cycle, never
 *   ..._ignore_self         the same, but the object may point to itself
 *   ..._no_order            nothing waits for this object
 *   ..._unreachable         as the first, and it also waits for no_order objects that reach it */
typedef void (*GC_finalization_proc)(void *object, void *data);
GC_API void GC_register_finalizer(void *object, GC_finalization_proc finalizer, void *data,
                                  GC_finalization_proc *old_finalizer, void **old_data);
GC_API void GC_register_finalizer_ignore_self(void *object, GC_finalization_proc finalizer, void *data,
                                              GC_finalization_proc *old_finalizer, void **old_data);
GC_API void GC_register_finalizer_no_order(void *object, GC_finalization_proc finalizer, void *data,
                                           GC_finalization_proc *old_finalizer, void **old_data);
GC_API void GC_register_finalizer_unreachable(void *object, GC_finalization_proc finalizer, void *data,
                                              GC_finalization_proc *old_finalizer, void **old_data);

/* Finalisers run inside GC_gcollect or an allocation, without the lock. On demand, they wait for
 * GC_invoke_finalizers, which returns how many ran; the notifier is called once for each collection that leaves some
 * waiting. */
typedef void (*GC_finalizer_notifier_proc)(void);
GC_API GC_ATTR_DEPRECATED int GC_finalize_on_demand;
GC_API void GC_set_finalize_on_demand(int on);
GC_API int GC_get_finalize_on_demand(void);
GC_API GC_ATTR_DEPRECATED GC_finalizer_notifier_proc GC_finalizer_notifier;
GC_API void GC_set_finalizer_notifier(GC_finalizer_notifier_proc notifier);
GC_API GC_finalizer_notifier_proc GC_get_finalizer_notifier(void);
GC_API int GC_should_invoke_finalizers(void);
GC_API int GC_invoke_finalizers(void);

/* Called with the lock held for each object whose finaliser has become ready. */
typedef void (*GC_await_finalize_proc)(void *object);
GC_API void GC_set_await_finalize_proc(GC_await_finalize_proc observer);
GC_API GC_await_finalize_proc GC_get_await_finalize_proc(void);

/* A hint. Gleaner always keeps what a waiting object reaches. */
GC_API GC_ATTR_DEPRECATED int GC_java_finalization;
GC_API void GC_set_java_finalization(int on);
GC_API int GC_get_java_finalization(void);

/* Registering finalisers brings the next collection forward, the more so the larger this is, and at once when
 * descriptors run short. The default is 10000; 0 turns both off. */
GC_API void GC_set_allocd_bytes_per_finalizer(GC_word bytes);
GC_API GC_word GC_get_allocd_bytes_per_finalizer(void);

/* A link is a word that the collector sets to null, and then forgets, when an object dies: a short link before the
 * object's finaliser runs, a long link only when the object is reclaimed. A plain pointer in a scanned word would keep
 * the object alive, so store GC_HIDE_POINTER(object) and reveal it inside GC_call_with_alloc_lock.
 *
 * Registering returns GC_SUCCESS, GC_DUPLICATE (the link now follows the new object) or GC_NO_MEMORY. Moving changes
 * the registration, not the words; it returns GC_SUCCESS, GC_DUPLICATE or GC_NOT_FOUND. Unregistering returns 1 if
 * the link was registered. */
GC_API int GC_general_register_disappearing_link(void **link, const void *object);
GC_API int GC_move_disappearing_link(void **from, void **to);
GC_API int GC_unregister_disappearing_link(void **link);
GC_API int GC_register_long_link(void **link, const void *object);
GC_API int GC_move_long_link(void **from, void **to);
GC_API int GC_unregister_long_link(void **link);
/* A short link to the object that contains it. Clearing it can break a cycle of ordered finalisers. */
GC_API int GC_register_disappearing_link(void **link);

typedef GC_word GC_hidden_pointer;
#define GC_HIDE_POINTER(pointer) (~(GC_hidden_pointer)(pointer))
#define GC_REVEAL_POINTER(hidden) ((void *)GC_HIDE_POINTER(hidden))
#if defined(I_HIDE_POINTERS) || defined(GC_I_HIDE_POINTERS)
#define HIDE_POINTER GC_HIDE_POINTER
#define REVEAL_POINTER GC_REVEAL_POINTER
#endif

/* At each collection the function says, with the lock held, how each added object is to be held. Without a function,
 * adding does nothing. */
typedef enum { GC_TOGGLE_REF_DROP, GC_TOGGLE_REF_STRONG, GC_TOGGLE_REF_WEAK } GC_ToggleRefStatus;
typedef GC_ToggleRefStatus (*GC_toggleref_func)(void *object);
GC_API void GC_set_toggleref_func(GC_toggleref_func decide);
GC_API GC_toggleref_func GC_get_toggleref_func(void);
GC_API int GC_toggleref_add(void *object, int is_strong);
