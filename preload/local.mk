lib_LTLIBRARIES += libgleaner-preload.la
libgleaner_preload_la_SOURCES = \
	preload/allocators.c preload/allocators.h \
	preload/exits.c \
	preload/fork.c \
	preload/lsan.c \
	preload/malloc.c \
	preload/misuse.c preload/misuse.h \
	preload/operators.c preload/operators.h \
	preload/plugins.c \
	preload/release.c \
	preload/shim.h \
	preload/start.c \
	preload/tuning.c
libgleaner_preload_la_LIBADD = libleaks.la libcore.la
libgleaner_preload_la_LIBTOOLFLAGS = --tag=disable-static
# Bound at load time: lazy binding would run the loader, on a large stack frame, in the middle of a collection.
# A wrapper that calls another reaches ours, not one of the program's, which may be the very caller.
libgleaner_preload_la_LDFLAGS = -shared -avoid-version -Wl,--version-script=$(top_srcdir)/preload/exports.map \
	-Wl,--hash-style=gnu -Wl,-Bsymbolic-functions -Wl,-z,now -Wl,-z,nodelete
EXTRA_libgleaner_preload_la_DEPENDENCIES = preload/exports.map
EXTRA_DIST += preload/exports.map

include preload/wrappers/local.mk
