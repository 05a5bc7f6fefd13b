check_PROGRAMS += tests/collector/snapshot/snapshot_test
TESTS += tests/collector/snapshot/snapshot_test

tests_collector_snapshot_snapshot_test_SOURCES = tests/collector/snapshot/snapshot_test.c
tests_collector_snapshot_snapshot_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_snapshot_snapshot_test_LDADD = tests/collector/libworld.la $(TEST_LIBS) libcore.la
