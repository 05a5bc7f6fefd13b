base_tests = \
	tests/base/meta_test \
	tests/base/print_test
check_PROGRAMS += $(base_tests)
TESTS += $(base_tests)

tests_base_meta_test_SOURCES = tests/base/meta_test.c
tests_base_meta_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_base_meta_test_LDADD = $(TEST_LIBS) libcore.la

tests_base_print_test_SOURCES = tests/base/print_test.c
tests_base_print_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_base_print_test_LDADD = $(TEST_LIBS) libcore.la

TESTS += tests/base/table_test
check_PROGRAMS += tests/base/table_test
tests_base_table_test_SOURCES = tests/base/table_test.c
tests_base_table_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_base_table_test_LDADD = $(TEST_LIBS) libcore.la
