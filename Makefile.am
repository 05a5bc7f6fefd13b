# One non-recursive build. Each folder's local.mk appends to the variables below, with paths from the top.

ACLOCAL_AMFLAGS = -I m4

# CHECKED_FLAGS must not reach a link, where libtool would add the sanitizer's library.
AM_CPPFLAGS = -D_GNU_SOURCE -DGLEANER_CHECKED=$(CHECKED) $(CHECKED_FLAGS) -I$(top_srcdir)/src
AM_CFLAGS = -std=gnu11 -fvisibility=hidden $(NO_FOLDING_FLAGS) $(WARNING_FLAGS)
AM_CXXFLAGS = -std=gnu++17 -fvisibility=hidden $(WARNING_FLAGS)

bin_PROGRAMS =
noinst_PROGRAMS =
check_PROGRAMS =
EXTRA_PROGRAMS =
lib_LTLIBRARIES =
noinst_LTLIBRARIES =
check_LTLIBRARIES =
include_HEADERS =
noinst_HEADERS =
dist_man_MANS =
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA =
BUILT_SOURCES =
CLEANFILES =
TESTS =
EXTRA_DIST = LICENSE scripts

# Automake allows one rule for each of its hooks, so a folder adds the name of a phony target to these lists.
ALL_LOCAL =
CLEAN_LOCAL =
INSTALL_EXEC_HOOKS =
INSTALL_DATA_HOOKS =
UNINSTALL_HOOKS =
all-local: $(ALL_LOCAL)
clean-local: $(CLEAN_LOCAL)
install-exec-hook: $(INSTALL_EXEC_HOOKS)
install-data-hook: $(INSTALL_DATA_HOOKS)
uninstall-hook: $(UNINSTALL_HOOKS)

# Everything below the faces. The preload and libgc each link a hidden copy.
noinst_LTLIBRARIES += libcore.la
libcore_la_SOURCES =
libcore_la_CFLAGS = $(AM_CFLAGS) $(TLS_FLAGS)
# Its objects are position-independent, which serves libgc.a too: compile them once.
libcore_la_LIBTOOLFLAGS = --tag=disable-static

# The command. Its verbs add their sources from their own folders.
bin_PROGRAMS += gleaner
gleaner_SOURCES =
gleaner_LDADD =

include src/base/local.mk
include src/options/local.mk
include src/heap/local.mk
include src/roots/local.mk
include src/collector/local.mk
include src/collector/trains/local.mk
include src/findings/local.mk
include src/libgc/local.mk
include preload/local.mk
include src/leaks/local.mk
include src/report/local.mk
include src/command/local.mk
# Last of the sources, as it adds to the libraries that the folders above declare.
include src/platform/local.mk
include include/local.mk
include docs/local.mk
include tests/local.mk
include benchmarks/local.mk
