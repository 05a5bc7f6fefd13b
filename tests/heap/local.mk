heap_tests = \
	tests/heap/allocate_test \
	tests/heap/page_heap_test \
	tests/heap/size_class_test
check_PROGRAMS += $(heap_tests)
TESTS += $(heap_tests)

tests_heap_allocate_test_SOURCES = tests/heap/allocate_test.c
tests_heap_allocate_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_heap_allocate_test_LDADD = $(TEST_LIBS) libcore.la

tests_heap_page_heap_test_SOURCES = tests/heap/page_heap_test.c
tests_heap_page_heap_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_heap_page_heap_test_LDADD = $(TEST_LIBS) libcore.la

tests_heap_size_class_test_SOURCES = tests/heap/size_class_test.c
tests_heap_size_class_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_heap_size_class_test_LDADD = $(TEST_LIBS) libcore.la
