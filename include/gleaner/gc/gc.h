/* Gleaner's libgc interface. Allocate with GC_MALLOC and never free: an object is reclaimed once no root, and no
 * object reachable from one, points to it. The roots are static data and the stacks, registers and thread-local
 * variables of registered threads. Memory from malloc or mmap is not a root.
 *
 * Define before including: GC_THREADS in a program with threads, GC_DEBUG for guarded objects that know where they
 * were allocated. */
#ifndef GC_H
#define GC_H

#include "gc_config_macros.h"
#include "gc_version.h"

typedef unsigned long GC_word;
typedef long GC_signed_word;
typedef void *GC_PTR;
typedef void *(*GC_fn_type)(void *data);

#define GC_SUCCESS 0
#define GC_DUPLICATE 1
#define GC_NO_THREADS 2
#define GC_NO_MEMORY 2
#define GC_UNIMPLEMENTED 3
#define GC_NOT_FOUND 4

GLEANER_BEGIN_C
#include "parts/allocate.h"
#include "parts/collect.h"
#include "parts/finalize.h"
#include "parts/observe.h"
#include "parts/roots.h"
#include "parts/threads.h"

#include "parts/debug.h"
#include "parts/start.h"
GLEANER_END_C

#ifdef GC_THREADS
#include "gc_pthread_redirects.h"
#endif

#endif
