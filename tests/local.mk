# A Check program defines test_suite() (tests/support/suite.h), links $(TEST_LIBS), and is listed in both
# check_PROGRAMS and TESTS. A script is listed in TESTS and EXTRA_DIST; status 77 means skipped.

TEST_CPPFLAGS = $(AM_CPPFLAGS) -I$(top_srcdir)/tests $(CHECK_CFLAGS)
TEST_LIBS = tests/support/libsuite.la $(CHECK_LIBS)

AM_TESTS_ENVIRONMENT = \
	export top_srcdir='$(abs_top_srcdir)' top_builddir='$(abs_top_builddir)' CC='$(CC)' CXX='$(CXX)' \
	staged_prefix='$(stage)$(prefix)' libdir_from_bindir="$(libdir_from_bindir)" PYTHONDONTWRITEBYTECODE=1;

check_LTLIBRARIES += tests/support/libsuite.la
tests_support_libsuite_la_SOURCES = tests/support/suite.c tests/support/suite.h \
	tests/support/bytes.h tests/support/dice.h tests/support/refuse.c tests/support/refuse.h
tests_support_libsuite_la_CPPFLAGS = $(TEST_CPPFLAGS)

if !HAVE_CHECK
$(tests_support_libsuite_la_OBJECTS): missing-check
missing-check:
	@echo 'The tests need Check (Debian package: check). Install it and run configure again.' >&2; exit 1
endif

include tests/platform/local.mk
include tests/port/local.mk
include tests/base/local.mk
include tests/options/local.mk
include tests/heap/local.mk
include tests/footprint/local.mk
include tests/limits/local.mk
include tests/roots/local.mk
include tests/collector/local.mk
include tests/collector/trains/local.mk
include tests/collector/snapshot/local.mk
include tests/command/local.mk
include tests/status/local.mk
include tests/libgc/local.mk
include tests/preload/local.mk
include tests/hazards/local.mk
include tests/probation/local.mk
include tests/model/local.mk
include tests/service/local.mk
include tests/programs/local.mk
include tests/faults/local.mk
include tests/soak/local.mk
include tests/leaks/local.mk
include tests/report/local.mk
include tests/fuzz/local.mk
include tests/install/local.mk
include tests/release/local.mk
include tests/benchmarks/local.mk
include tests/docs/local.mk

# What the script tests compile, through support/preloading.py.
CLEAN_LOCAL += clean-built-programs
.PHONY: clean-built-programs
clean-built-programs:
	rm -rf tests/*/built tests/*/*/built
