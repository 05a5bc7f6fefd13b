leaks_scripts = tests/leaks/also_test.py \
	tests/leaks/apart_test.py tests/leaks/audit_test.py tests/leaks/cases_test.py \
	tests/leaks/exact_test.py tests/leaks/endings_test.py tests/leaks/sample_test.py tests/leaks/stacks_test.py \
	tests/leaks/live_test.py tests/leaks/growth_test.py tests/leaks/reports_test.py
TESTS += $(leaks_scripts)
EXTRA_DIST += $(leaks_scripts) tests/leaks/watching.py tests/leaks/cases tests/leaks/programs

TESTS += tests/leaks/ranges_test
check_PROGRAMS += tests/leaks/ranges_test
tests_leaks_ranges_test_SOURCES = tests/leaks/ranges_test.c src/leaks/resources/ranges.c
tests_leaks_ranges_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_leaks_ranges_test_LDADD = $(TEST_LIBS) libcore.la

TESTS += tests/leaks/unwind/unwind_cache_test
check_PROGRAMS += tests/leaks/unwind/unwind_cache_test
tests_leaks_unwind_unwind_cache_test_SOURCES = tests/leaks/unwind/unwind_cache_test.c \
	src/leaks/unwind/unwind_cache.c src/leaks/store.c
tests_leaks_unwind_unwind_cache_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_leaks_unwind_unwind_cache_test_LDADD = $(TEST_LIBS) libcore.la
