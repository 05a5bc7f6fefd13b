AC_PREREQ([2.69])
AC_INIT([Gleaner], [0.1.0], [], [gleaner])
AC_CONFIG_SRCDIR([src/platform/local.mk])
AC_CONFIG_AUX_DIR([m4/build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_CANONICAL_HOST
AS_CASE([$host], [x86_64-*-linux-gnu | aarch64-*-linux-gnu], [],
    [AC_MSG_ERROR([Gleaner needs Linux with glibc on x86-64 or AArch64, not $host])])
AM_CONDITIONAL([AARCH64], [test "$host_cpu" = aarch64])

AC_PROG_CC
AC_PROG_CXX
AM_PROG_AS
AM_PROG_AR
AC_PROG_LN_S
AC_CHECK_TOOL([OBJCOPY], [objcopy])
AS_IF([test -z "$OBJCOPY"], [GLEANER_MISSING([objcopy], [binutils])])
LT_INIT([pic-only])

AC_MSG_CHECKING([for glibc 2.28 and the headers of Linux 4.18, or later])
AC_COMPILE_IFELSE([AC_LANG_SOURCE([[#include <features.h>
#include <linux/version.h>
_Static_assert(__GLIBC_PREREQ(2, 28) && LINUX_VERSION_CODE >= KERNEL_VERSION(4, 18, 0), "too old");]])],
    [AC_MSG_RESULT([yes])],
    [AC_MSG_RESULT([no])
     AC_MSG_ERROR([Gleaner needs glibc 2.28 or later, and the headers of Linux 4.18 or later])])

dnl Before glibc 2.34 these were libraries of their own.
AC_SEARCH_LIBS([dlsym], [dl])
AC_SEARCH_LIBS([timer_create], [rt])
AC_SEARCH_LIBS([pthread_create], [pthread])

dnl AC_PROG_CXX settles on g++ even when there is none.
AC_LANG_PUSH([C++])
AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <new>]])], [], [GLEANER_MISSING([a C++ compiler], [g++])])
AC_LANG_POP([C++])

PKG_PROG_PKG_CONFIG
AS_IF([test -z "$PKG_CONFIG"], [GLEANER_MISSING([pkg-config], [pkg-config])])
PKG_CHECK_MODULES([UNWIND], [libunwind], [], [GLEANER_MISSING([libunwind], [libunwind-dev])])
PKG_CHECK_MODULES([DW], [libdw libelf], [], [GLEANER_MISSING([libdw], [libdw-dev])])
PKG_CHECK_MODULES([JANSSON], [jansson], [], [GLEANER_MISSING([jansson], [libjansson-dev])])
PKG_CHECK_MODULES([ZLIB], [zlib], [], [GLEANER_MISSING([zlib], [zlib1g-dev])])
AC_CHECK_LIB([iberty], [rust_demangle_callback], [:], [GLEANER_MISSING([libiberty], [libiberty-dev])])
PKG_CHECK_MODULES([CHECK], [check], [have_check=yes],
    [have_check=no
     AC_MSG_WARN([Check was not found, so `make check' will not work (Debian package: check)])])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

dnl The tests of libgc's contract also run on the system's own, if it is there.
AC_CHECK_HEADER([gc/gc_disclaim.h], [have_system_libgc=yes])
AM_CONDITIONAL([HAVE_SYSTEM_LIBGC], [test "$have_system_libgc" = yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
WARNING_FLAGS="-Wall -Wextra"
AS_IF([test "$enable_werror" = yes], [WARNING_FLAGS="$WARNING_FLAGS -Werror"])
AC_SUBST([WARNING_FLAGS])

dnl Undefined behaviour traps: the sanitizer's own library allocates, so it cannot run inside malloc.
AC_ARG_ENABLE([checks], [AS_HELP_STRING([--enable-checks], [check assertions and trap undefined behaviour (slow)])])
AS_IF([test "$enable_checks" = yes],
    [CHECKED=1 CHECKED_FLAGS="-fsanitize=undefined -fsanitize-undefined-trap-on-error"], [CHECKED=0 CHECKED_FLAGS=])
AC_SUBST([CHECKED])
AC_SUBST([CHECKED_FLAGS])

dnl libgc.a is linked into one object, whose internal names are then made local. With -flto, gcc has to be told to put
dnl machine code in it.
GLEANER_FLAG_IF_KNOWN([RELINK_FLAGS], [-flinker-output=nolto-rel])

dnl A leak's first frame names the function that the program called, and suppressions match that name. gcc would turn
dnl memalign into a jump to aligned_alloc, whose code is the same.
GLEANER_FLAG_IF_KNOWN([NO_FOLDING_FLAGS], [-fno-ipa-icf])

dnl See THREAD_LOCAL. Descriptors are the default on AArch64. On x86-64 clang has them from release 19; without them,
dnl libgc.so.1 needs room in the static block.
GLEANER_FLAG_IF_KNOWN([TLS_FLAGS], [-mtls-dialect=gnu2])
AS_IF([test -n "$TLS_FLAGS" || test "$host_cpu" = aarch64], [TLS_FLAGS="$TLS_FLAGS -DGLEANER_TLS_DESCRIPTORS"])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
