LIBGC_CPPFLAGS = -I$(top_srcdir)/include/gleaner -I$(top_srcdir)/include

noinst_LTLIBRARIES += src/libgc/libface.la
src_libgc_libface_la_CPPFLAGS = $(AM_CPPFLAGS) $(LIBGC_CPPFLAGS)
src_libgc_libface_la_CFLAGS = $(libcore_la_CFLAGS)
src_libgc_libface_la_LIBTOOLFLAGS = --tag=disable-static
src_libgc_libface_la_SOURCES = \
	src/libgc/api.h \
	src/libgc/collect.c \
	src/libgc/cycle.c src/libgc/cycle.h \
	src/libgc/dump.c \
	src/libgc/environment.c src/libgc/environment.h \
	src/libgc/finalization/disclaim.c src/libgc/finalization/disclaim.h \
	src/libgc/finalization/finalizers.c src/libgc/finalization/finalizers.h \
	src/libgc/finalization/find_leak.c src/libgc/finalization/find_leak.h \
	src/libgc/finalization/links.c src/libgc/finalization/links.h \
	src/libgc/finalization/pressure.c src/libgc/finalization/pressure.h \
	src/libgc/finalization/queues.c \
	src/libgc/finalization/reference.h \
	src/libgc/finalization/references.c src/libgc/finalization/references.h \
	src/libgc/finalization/resurrect.c src/libgc/finalization/resurrect.h \
	src/libgc/finalization/toggles.c src/libgc/finalization/toggles.h \
	src/libgc/list.c src/libgc/list.h \
	src/libgc/lock.c src/libgc/lock.h \
	src/libgc/log.c src/libgc/log.h \
	src/libgc/marks.c src/libgc/marks.h \
	src/libgc/messages.c src/libgc/messages.h \
	src/libgc/objects/allocate.c src/libgc/objects/allocate.h \
	src/libgc/objects/checks.c \
	src/libgc/objects/debug.c src/libgc/objects/debug.h \
	src/libgc/objects/gcj.c \
	src/libgc/objects/kinds.c src/libgc/objects/kinds.h \
	src/libgc/objects/objects.c \
	src/libgc/objects/typed.c src/libgc/objects/typed.h \
	src/libgc/roots/frames.c src/libgc/roots/frames.h \
	src/libgc/roots/pthreads.c \
	src/libgc/roots/stacks.c \
	src/libgc/roots/static_roots.c src/libgc/roots/static_roots.h \
	src/libgc/roots/suspend.c \
	src/libgc/roots/threads.c src/libgc/roots/threads.h \
	src/libgc/roots/world.c src/libgc/roots/world.h \
	src/libgc/settings.c src/libgc/settings.h \
	src/libgc/start.c src/libgc/start.h \
	src/libgc/stats.c src/libgc/stats.h \
	src/libgc/stop_function.c src/libgc/stop_function.h \
	src/libgc/traffic.c src/libgc/traffic.h

# In a folder of their own, so that installing does not shadow the system's libgc. The file versions are Debian's.
libgcdir = $(libdir)/gleaner
libgc_LTLIBRARIES = src/libgc/libgc.la src/libgc/libgccpp.la src/libgc/libgctba.la
LIBGC_EXPORTS = -Wl,--version-script=$(top_srcdir)/src/libgc
EXTRA_DIST += src/libgc/libgc.map src/libgc/libgccpp.map src/libgc/libgctba.map

# Calls within the library are direct. Variables are not: a program may own the copy that counts. It is never unloaded,
# as threads and signal handlers point into it.
src_libgc_libgc_la_SOURCES = src/libgc/dlopen.c
src_libgc_libgc_la_CPPFLAGS = $(src_libgc_libface_la_CPPFLAGS)
src_libgc_libgc_la_CFLAGS = $(libcore_la_CFLAGS)
src_libgc_libgc_la_LIBADD = src/libgc/libface.la libcore.la
src_libgc_libgc_la_LDFLAGS = -shared -version-info 6:1:5 $(LIBGC_EXPORTS)/libgc.map \
	-Wl,-Bsymbolic-functions,-z,now,-z,nodelete,-z,defs,--gc-sections
EXTRA_src_libgc_libgc_la_DEPENDENCIES = src/libgc/libgc.map

src_libgc_libgccpp_la_SOURCES = src/libgc/cxx/new.cc src/libgc/cxx/bad_alloc.cc
src_libgc_libgccpp_la_CPPFLAGS = $(LIBGC_CPPFLAGS)
src_libgc_libgccpp_la_LIBADD = src/libgc/libgc.la
src_libgc_libgccpp_la_LDFLAGS = -version-info 6:0:5 $(LIBGC_EXPORTS)/libgccpp.map

src_libgc_libgctba_la_SOURCES = src/libgc/cxx/bad_alloc.cc
src_libgc_libgctba_la_CPPFLAGS = $(LIBGC_CPPFLAGS)
src_libgc_libgctba_la_LDFLAGS = -version-info 6:0:5 $(LIBGC_EXPORTS)/libgctba.map

# One object with every internal name made local. In a plain archive, names like `heap` would clash with a program's.
libgc_DATA = src/libgc/libgc.a
CLEANFILES += src/libgc/libgc.a src/libgc/whole.o
src/libgc/libgc.a: src/libgc/libgc.la
	$(AM_V_GEN)$(CC) $(CFLAGS) $(RELINK_FLAGS) -r -nostdlib -o src/libgc/whole.o \
		-Wl,--whole-archive src/libgc/.libs/libface.a -Wl,--no-whole-archive .libs/libcore.a
	$(AM_V_at)$(OBJCOPY) --localize-hidden src/libgc/whole.o
	$(AM_V_at)rm -f $@ && $(AR) crs $@ src/libgc/whole.o src/libgc/.libs/libgc_la-dlopen.o

libgc_pkgconfigdir = $(libgcdir)/pkgconfig
libgc_pkgconfig_DATA = src/libgc/bdw-gc.pc
pkgconfig_DATA += src/libgc/gleaner.pc
EXTRA_DIST += src/libgc/bdw-gc.pc.in src/libgc/gleaner.pc.in
CLEANFILES += src/libgc/bdw-gc.pc src/libgc/gleaner.pc
# Folders under the prefix are written in terms of it, so that pkg-config can relocate them.
src/libgc/%.pc: src/libgc/%.pc.in Makefile
	$(AM_V_GEN)$(MKDIR_P) src/libgc && sed -e 's|@libdir[@]|$(libdir)|; s|@includedir[@]|$(includedir)|' \
		-e 's|=$(prefix)/|=$${prefix}/|; s|@prefix[@]|$(prefix)|; s|@VERSION[@]|$(VERSION)|' $< >$@

libgc_cmakedir = $(libgcdir)/cmake
dist_libgc_cmake_DATA = src/libgc/cmake/BDWgcConfigVersion.cmake
libgc_cmake_DATA = src/libgc/cmake/BDWgcConfig.cmake
EXTRA_DIST += src/libgc/cmake/BDWgcConfig.cmake.in
CLEANFILES += src/libgc/cmake/BDWgcConfig.cmake
src/libgc/cmake/BDWgcConfig.cmake: src/libgc/cmake/BDWgcConfig.cmake.in Makefile
	$(AM_V_GEN)$(MKDIR_P) src/libgc/cmake && \
		sed -e "s|@headers[@]|$$(realpath -ms --relative-to='$(libgcdir)' '$(libgc_includedir)')|" $< >$@
