/* Decorations for the declarations in the other headers, which programs also put on their own callbacks. All these
 * headers stay within C89 and C++98, because many libgc programs are that old. */
#ifndef GC_CONFIG_MACROS_H
#define GC_CONFIG_MACROS_H

#include <stddef.h>

/* Every spelling that asks for threads implies the others. */
#if defined(GC_THREADS) || defined(GC_PTHREADS) || defined(GC_LINUX_THREADS) || defined(LINUX_THREADS)
#ifndef GC_THREADS
#define GC_THREADS
#endif
#ifndef GC_PTHREADS
#define GC_PTHREADS
#endif
#ifndef GC_LINUX_THREADS
#define GC_LINUX_THREADS
#endif
#endif

#ifdef __GNUC__
#define GC_GNUC_PREREQ(major, minor) (__GNUC__ * 100 + __GNUC_MINOR__ >= (major)*100 + (minor))
#define GLEANER_ATTRIBUTE(list) __attribute__(list)
#else
#define GC_GNUC_PREREQ(major, minor) 0
#define GLEANER_ATTRIBUTE(list)
#endif

#ifndef GC_API
#define GC_API extern GLEANER_ATTRIBUTE((__visibility__("default")))
#endif
#ifndef GC_CALL
#define GC_CALL
#endif
#ifndef GC_CALLBACK
#define GC_CALLBACK
#endif

/* Define GC_OOM_FUNC_RETURNS_ALIAS if your out-of-memory handler returns memory that something else points to. */
#ifndef GC_ATTR_MALLOC
#ifdef GC_OOM_FUNC_RETURNS_ALIAS
#define GC_ATTR_MALLOC
#else
#define GC_ATTR_MALLOC GLEANER_ATTRIBUTE((__malloc__))
#endif
#endif
#ifndef GC_ATTR_ALLOC_SIZE
#define GC_ATTR_ALLOC_SIZE(argument) GLEANER_ATTRIBUTE((__alloc_size__(argument)))
#endif
#ifndef GC_ATTR_CALLOC_SIZE
#define GC_ATTR_CALLOC_SIZE(count, each) GLEANER_ATTRIBUTE((__alloc_size__(count, each)))
#endif
#ifndef GC_ATTR_NONNULL
#define GC_ATTR_NONNULL(argument) GLEANER_ATTRIBUTE((__nonnull__(argument)))
#endif
#ifndef GC_ATTR_CONST
#define GC_ATTR_CONST GLEANER_ATTRIBUTE((__const__))
#endif
#ifndef GC_ATTR_DEPRECATED
#define GC_ATTR_DEPRECATED GLEANER_ATTRIBUTE((__deprecated__))
#endif

/* A function that returns a new object whose size is its first argument. */
#define GLEANER_ALLOCATOR GC_API GC_ATTR_MALLOC GC_ATTR_ALLOC_SIZE(1)

#ifdef __cplusplus
#define GLEANER_BEGIN_C extern "C" {
#define GLEANER_END_C }
#ifndef GC_ATTR_EXPLICIT
#define GC_ATTR_EXPLICIT explicit
#endif
#ifndef GC_NOEXCEPT
#if __cplusplus >= 201103L
#define GC_NOEXCEPT noexcept
#else
#define GC_NOEXCEPT throw()
#endif
#endif
#ifndef GC_CONSTEXPR
#if __cplusplus >= 202002L
#define GC_CONSTEXPR constexpr
#else
#define GC_CONSTEXPR
#endif
#endif
#if defined(__GNUC__) && !defined(__EXCEPTIONS) && !defined(GC_NEW_ABORTS_ON_OOM)
#define GC_NEW_ABORTS_ON_OOM
#endif
#else
#define GLEANER_BEGIN_C
#define GLEANER_END_C
#endif

#endif
