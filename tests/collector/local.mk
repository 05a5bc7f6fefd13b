check_LTLIBRARIES += tests/collector/libworld.la
tests_collector_libworld_la_SOURCES = \
	tests/collector/mutator.c tests/collector/mutator.h tests/collector/world.c tests/collector/world.h
tests_collector_libworld_la_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_libworld_la_LIBTOOLFLAGS = --tag=disable-static

collector_tests = \
	tests/collector/full_test \
	tests/collector/schedule/pace_test
check_PROGRAMS += $(collector_tests)
TESTS += $(collector_tests)

tests_collector_full_test_SOURCES = tests/collector/full_test.c
tests_collector_full_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_full_test_LDADD = tests/collector/libworld.la $(TEST_LIBS) libcore.la

tests_collector_schedule_pace_test_SOURCES = tests/collector/schedule/pace_test.c
tests_collector_schedule_pace_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_schedule_pace_test_LDADD = tests/collector/libworld.la $(TEST_LIBS) libcore.la
