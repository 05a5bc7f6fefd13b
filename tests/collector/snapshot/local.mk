snapshot_tests = tests/collector/snapshot/collapse_test tests/collector/snapshot/snapshot_test
check_PROGRAMS += $(snapshot_tests)
TESTS += $(snapshot_tests)

tests_collector_snapshot_collapse_test_SOURCES = tests/collector/snapshot/collapse_test.c
tests_collector_snapshot_collapse_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_snapshot_collapse_test_LDADD = tests/collector/libworld.la $(TEST_LIBS) libcore.la

tests_collector_snapshot_snapshot_test_SOURCES = tests/collector/snapshot/snapshot_test.c
tests_collector_snapshot_snapshot_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_snapshot_snapshot_test_LDADD = tests/collector/libworld.la $(TEST_LIBS) libcore.la
