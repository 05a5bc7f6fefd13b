LIBGC_CROWD = tests/libgc/crowd.c tests/libgc/crowd.h
LIBGC_CONTRACT = $(LIBGC_CROWD) tests/libgc/contract/cases.h tests/libgc/contract/suite.c \
	tests/libgc/contract/allocation.c tests/libgc/contract/control.c tests/libgc/contract/debug.c \
	tests/libgc/contract/finalizer.c tests/libgc/contract/kind.c tests/libgc/contract/link.c \
	tests/libgc/contract/root.c tests/libgc/contract/thread.c tests/libgc/contract/callbacks.c \
	tests/libgc/contract/environment.c tests/libgc/contract/internals.h tests/libgc/contract/resources.c \
	tests/libgc/contract/settings.c tests/libgc/contract/statistics.c tests/libgc/contract/variants.c

check_PROGRAMS += tests/libgc/contract_test
TESTS += tests/libgc/contract_test
tests_libgc_contract_test_SOURCES = $(LIBGC_CONTRACT)
tests_libgc_contract_test_CPPFLAGS = $(TEST_CPPFLAGS) $(LIBGC_CPPFLAGS)
tests_libgc_contract_test_LDADD = $(TEST_LIBS) src/libgc/libgc.la
tests_libgc_contract_test_LDFLAGS = -no-install

check_PROGRAMS += tests/libgc/cpp_test
TESTS += tests/libgc/cpp_test
tests_libgc_cpp_test_SOURCES = $(LIBGC_CROWD) tests/libgc/contract/cpp.cc
tests_libgc_cpp_test_CPPFLAGS = $(TEST_CPPFLAGS) $(LIBGC_CPPFLAGS)
tests_libgc_cpp_test_LDADD = $(TEST_LIBS) src/libgc/libgccpp.la src/libgc/libgc.la
tests_libgc_cpp_test_LDFLAGS = -no-install

check_PROGRAMS += tests/libgc/own_test
TESTS += tests/libgc/own_test
tests_libgc_own_test_SOURCES = $(LIBGC_CROWD) tests/libgc/own/cases.h tests/libgc/own/suite.c \
	tests/libgc/own/incremental.c tests/libgc/own/safety.c tests/libgc/own/references.c \
	tests/libgc/own/scarcity.c tests/libgc/own/thread_local.c
tests_libgc_own_test_CPPFLAGS = $(TEST_CPPFLAGS) $(LIBGC_CPPFLAGS) -DPLUGINS='"$(abs_top_builddir)/tests/libgc/own/.libs"'
EXTRA_tests_libgc_own_test_DEPENDENCIES = tests/libgc/own/dynamic.la tests/libgc/own/static.la
tests_libgc_own_test_LDADD = $(TEST_LIBS) src/libgc/libgc.la
tests_libgc_own_test_LDFLAGS = -no-install

# Libtool builds a shared object only if it is told where that would be installed.
LIBGC_PLUGIN = -module -shared -avoid-version -rpath $(libdir)
check_LTLIBRARIES += tests/libgc/own/dynamic.la tests/libgc/own/static.la
tests_libgc_own_dynamic_la_SOURCES = tests/libgc/own/plugin.c
tests_libgc_own_dynamic_la_CPPFLAGS = -DPLUGIN_SLOTS=10000
tests_libgc_own_dynamic_la_CFLAGS = $(AM_CFLAGS) -ftls-model=global-dynamic
tests_libgc_own_dynamic_la_LDFLAGS = $(LIBGC_PLUGIN)
tests_libgc_own_static_la_SOURCES = tests/libgc/own/plugin.c
tests_libgc_own_static_la_CPPFLAGS = -DPLUGIN_SLOTS=1
tests_libgc_own_static_la_CFLAGS = $(AM_CFLAGS) -ftls-model=initial-exec
tests_libgc_own_static_la_LDFLAGS = $(LIBGC_PLUGIN)

if HAVE_SYSTEM_LIBGC
check_PROGRAMS += tests/libgc/cpp_on_system_test
TESTS += tests/libgc/cpp_on_system_test
tests_libgc_cpp_on_system_test_SOURCES = $(tests_libgc_cpp_test_SOURCES)
tests_libgc_cpp_on_system_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_libgc_cpp_on_system_test_LDADD = $(TEST_LIBS) -lgccpp -lgc

check_PROGRAMS += tests/libgc/contract_on_system_test
TESTS += tests/libgc/contract_on_system_test
tests_libgc_contract_on_system_test_SOURCES = $(LIBGC_CONTRACT)
tests_libgc_contract_on_system_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_libgc_contract_on_system_test_LDADD = $(TEST_LIBS) -lgc
endif

libgc_script_tests = tests/libgc/clients_test.py tests/libgc/examples_test.sh tests/libgc/modes_test.sh \
	tests/libgc/cmake_test.sh tests/libgc/late_loading_test.sh tests/libgc/symbols_test.py
TESTS += $(libgc_script_tests)
EXTRA_DIST += $(libgc_script_tests) tests/libgc/clients tests/libgc/imported.tsv tests/libgc/late_loading
