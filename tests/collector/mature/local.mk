mature_tests = \
	tests/collector/mature/trains_random_test \
	tests/collector/mature/trains_test
check_PROGRAMS += $(mature_tests)
TESTS += $(mature_tests)

tests_collector_mature_trains_random_test_SOURCES = tests/collector/mature/trains_random_test.c
tests_collector_mature_trains_random_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_mature_trains_random_test_LDADD = tests/collector/libworld.la $(TEST_LIBS) libcore.la

tests_collector_mature_trains_test_SOURCES = tests/collector/mature/trains_test.c
tests_collector_mature_trains_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_mature_trains_test_LDADD = tests/collector/libworld.la $(TEST_LIBS) libcore.la
