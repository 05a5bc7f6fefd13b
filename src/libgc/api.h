// The public headers, as the library itself sees them. Their variables have default visibility, so they are reached
// through the GOT, and a program's copy of one is the one that counts.
#ifndef GLEANER_LIBGC_API_H
#define GLEANER_LIBGC_API_H

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#define GC_REQUIRE_WCSDUP
#define GC_ATTR_DEPRECATED
#define GC_OOM_FUNC_RETURNS_ALIAS

#include <gc/gc.h>
#include <gc/gc_disclaim.h>
#include <gc/gc_gcj.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <gc/gc_typed.h>
#include <gc/javaxfc.h>
#include <gleaner.h>

// bdwgc exports these too, and its own tests and tools link against them, but no public header declares them.
GC_API GC_push_other_roots_proc GC_push_other_roots;
GC_API GC_abort_func GC_on_abort;
GC_API void GC_printf(const char *format, ...) GLEANER_ATTRIBUTE((__format__(__printf__, 1, 2)));
GC_API void GC_err_printf(const char *format, ...) GLEANER_ATTRIBUTE((__format__(__printf__, 1, 2)));
GC_API void GC_log_printf(const char *format, ...) GLEANER_ATTRIBUTE((__format__(__printf__, 1, 2)));
GC_API void GC_incr_bytes_allocd(size_t bytes);
GC_API void GC_incr_bytes_freed(size_t bytes);
GC_API void **const GC_objfreelist_ptr, **const GC_aobjfreelist_ptr;
GC_API void **const GC_uobjfreelist_ptr, **const GC_auobjfreelist_ptr;

#endif
