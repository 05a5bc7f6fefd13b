/* The thread calls that the collector must see. gc.h includes this under GC_THREADS, and the plain names then mean
 * these, unless GC_NO_THREAD_REDIRECTS is defined. */
#ifndef GC_PTHREAD_REDIRECTS_H
#define GC_PTHREAD_REDIRECTS_H

#include "gc.h"

/* Included first, so that the renaming below never touches the system's own declarations. */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>

/* For programs that declare or wrap these calls themselves. */
#ifndef GC_PTHREAD_CREATE_CONST
#define GC_PTHREAD_CREATE_CONST const
#endif
#define GC_HAVE_PTHREAD_EXIT
#define GC_PTHREAD_EXIT_DECLARED
#define GC_PTHREAD_EXIT_ATTRIBUTE GLEANER_ATTRIBUTE((__noreturn__))

GLEANER_BEGIN_C
/* The new thread is registered from its first instruction to its last destructor. Its argument and its result are
 * roots for as long as something can still receive them. */
GC_API int GC_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                             void *argument);
GC_API int GC_pthread_join(pthread_t thread, void **result);
GC_API int GC_pthread_detach(pthread_t thread);
GC_API int GC_pthread_cancel(pthread_t thread);
GC_API GC_PTHREAD_EXIT_ATTRIBUTE void GC_pthread_exit(void *result);
GC_API void *GC_dlopen(const char *path, int flags);
#if defined(SIG_BLOCK) && !defined(GC_NO_PTHREAD_SIGMASK)
/* Never blocks the suspend signal. */
GC_API int GC_pthread_sigmask(int how, const sigset_t *set, sigset_t *old_set);
#endif
GLEANER_END_C

#ifndef GC_NO_THREAD_REDIRECTS
#define pthread_create GC_pthread_create
#define pthread_join GC_pthread_join
#define pthread_detach GC_pthread_detach
#define pthread_exit GC_pthread_exit
#ifndef GC_NO_PTHREAD_CANCEL
#define pthread_cancel GC_pthread_cancel
#endif
#ifndef GC_NO_PTHREAD_SIGMASK
#define pthread_sigmask GC_pthread_sigmask
#endif
#ifndef GC_NO_DLOPEN
#define dlopen GC_dlopen
#endif
#endif

#endif
