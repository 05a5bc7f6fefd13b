# The in-process side of the leaks and audit modes, which only the preload links.
noinst_LTLIBRARIES += libleaks.la
libleaks_la_CPPFLAGS = $(AM_CPPFLAGS) $(UNWIND_CFLAGS)
libleaks_la_LIBTOOLFLAGS = --tag=disable-static
libleaks_la_SOURCES = \
	src/leaks/audit.c src/leaks/audit.h \
	src/leaks/capture.c src/leaks/capture.h \
	src/leaks/delivery.c src/leaks/delivery.h \
	src/leaks/depot.c src/leaks/depot.h \
	src/leaks/exit_check.c src/leaks/exit_check.h \
	src/leaks/fork.c src/leaks/fork.h \
	src/leaks/groups.c src/leaks/groups.h \
	src/leaks/live.c src/leaks/live.h \
	src/leaks/modules.c src/leaks/modules.h \
	src/leaks/note.h \
	src/leaks/roots.c src/leaks/roots.h \
	src/leaks/store.c src/leaks/store.h \
	src/leaks/trace.c src/leaks/trace.h \
	src/leaks/unwind_cache.c src/leaks/unwind_cache.h \
	src/leaks/watch.c src/leaks/watch.h \
	src/platform/images.c src/platform/images.h \
	src/platform/spawn.c src/platform/spawn.h \
	src/platform/stacks.c src/platform/stacks.h \
	src/platform/unwind.c src/platform/unwind.h
