# The in-process side of the leaks and audit modes and of `run --sample`, which only the preload links.
noinst_LTLIBRARIES += libleaks.la
libleaks_la_CPPFLAGS = $(AM_CPPFLAGS) $(UNWIND_CFLAGS)
libleaks_la_LIBTOOLFLAGS = --tag=disable-static
libleaks_la_SOURCES = \
	src/leaks/apart/apart.c src/leaks/apart/apart.h \
	src/leaks/apart/paths.c src/leaks/apart/paths.h \
	src/leaks/also/also.c src/leaks/also/also.h \
	src/leaks/also/bad_calls.c src/leaks/also/bad_calls.h \
	src/leaks/also/descriptors.c src/leaks/also/descriptors.h \
	src/leaks/also/mismatches.c src/leaks/also/mismatches.h \
	src/leaks/delivery/callers.c src/leaks/delivery/callers.h \
	src/leaks/selection.c src/leaks/selection.h \
	src/leaks/also/descriptor_calls.c \
	src/leaks/audit/audit.c src/leaks/audit/audit.h \
	src/leaks/audit/audit_reads.c src/leaks/audit/audit_reads.h \
	src/leaks/audit/traps.c src/leaks/audit/traps.h \
	src/leaks/capture.c src/leaks/capture.h \
	src/leaks/delivery/contact.c src/leaks/delivery/contact.h \
	src/leaks/delivery/delivery.c src/leaks/delivery/delivery.h \
	src/leaks/depot.c src/leaks/depot.h \
	src/leaks/growth/estimate.c src/leaks/growth/estimate.h \
	src/leaks/endings/exit_check.c src/leaks/endings/exit_check.h \
	src/leaks/endings/fatal.c src/leaks/endings/fatal.h \
	src/leaks/fork.c src/leaks/fork.h \
	src/leaks/groups.c src/leaks/groups.h \
	src/leaks/growth/history.c src/leaks/growth/history.h \
	src/leaks/growth/live.c src/leaks/growth/live.h \
	src/leaks/unwind/modules.c src/leaks/unwind/modules.h \
	src/leaks/note.h \
	src/leaks/growth/changes.c src/leaks/growth/changes.h \
	src/leaks/growth/live_check.c src/leaks/growth/live_check.h \
	src/leaks/growth/outside.c src/leaks/growth/outside.h \
	src/leaks/growth/gap.c src/leaks/growth/gap.h \
	src/leaks/growth/random.h \
	src/leaks/resources/ranges.c src/leaks/resources/ranges.h \
	src/leaks/resources/resources.c src/leaks/resources/resources.h \
	src/leaks/unwind/late_load.c src/leaks/unwind/late_load.h \
	src/leaks/roots.c src/leaks/roots.h \
	src/leaks/growth/sample.c src/leaks/growth/sample.h \
	src/leaks/growth/standing.c src/leaks/growth/standing.h \
	src/leaks/stacks.c src/leaks/stacks.h \
	src/leaks/store.c src/leaks/store.h \
	src/leaks/trace.c src/leaks/trace.h \
	src/leaks/unwind/unwind_cache.c src/leaks/unwind/unwind_cache.h \
	src/leaks/unwind/walk.c src/leaks/unwind/walk.h \
	src/leaks/watch.c src/leaks/watch.h \
	src/leaks/unwind/debug_frame.c src/leaks/unwind/debug_frame.h \
	src/leaks/unwind/elf_file.c src/leaks/unwind/elf_file.h \
	src/leaks/endings/fatal_signal.c src/leaks/endings/fatal_signal.h \
	src/leaks/unwind/images.c src/leaks/unwind/images.h \
	src/leaks/delivery/self.c src/leaks/delivery/self.h \
	src/leaks/delivery/spawn.c src/leaks/delivery/spawn.h \
	src/leaks/unwind/unwind.c src/leaks/unwind/unwind.h

libgleaner_preload_la_SOURCES += preload/signals.c preload/spawns.c
