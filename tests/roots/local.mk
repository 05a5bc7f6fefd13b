roots_tests = \
	tests/roots/mappings_test
check_PROGRAMS += $(roots_tests)
TESTS += $(roots_tests)

tests_roots_mappings_test_SOURCES = tests/roots/mappings_test.c
tests_roots_mappings_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_roots_mappings_test_LDADD = $(TEST_LIBS) libcore.la
