// What libgc exports and declares only in its private headers.
#ifndef GLEANER_TESTS_LIBGC_INTERNALS_H
#define GLEANER_TESTS_LIBGC_INTERNALS_H

#include "libgc/crowd.h"

extern void (*GC_push_other_roots)(void);
extern GC_abort_func GC_on_abort;
extern void **const GC_objfreelist_ptr, **const GC_aobjfreelist_ptr;
extern void **const GC_uobjfreelist_ptr, **const GC_auobjfreelist_ptr;
void GC_printf(const char *format, ...);
void GC_err_printf(const char *format, ...);
void GC_log_printf(const char *format, ...);
void GC_incr_bytes_allocd(size_t bytes);
void GC_incr_bytes_freed(size_t bytes);
// bdwgc declares this one only for other compilers.
void GC_noop1(GC_word value); // NOLINT(readability-redundant-declaration)

#endif
