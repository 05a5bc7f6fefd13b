platform_tests = \
	tests/platform/limits/limits_test \
	tests/platform/memory/dirty_test \
	tests/leaks/unwind/elf_file_test \
	tests/platform/seccomp/filter_test \
	tests/platform/memory/memory_test \
	tests/platform/os_test \
	tests/platform/threads/stop_test \
	tests/platform/arch/cpu_test \
	tests/platform/arch/vector_test
check_PROGRAMS += $(platform_tests)
TESTS += $(platform_tests)

tests_platform_limits_limits_test_SOURCES = tests/platform/limits/limits_test.c
tests_platform_limits_limits_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_platform_limits_limits_test_LDADD = $(TEST_LIBS) libcore.la

tests_platform_memory_dirty_test_SOURCES = tests/platform/memory/dirty_test.c
tests_platform_memory_dirty_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_platform_memory_dirty_test_LDADD = $(TEST_LIBS) libcore.la

tests_leaks_unwind_elf_file_test_SOURCES = tests/leaks/unwind/elf_file_test.c src/leaks/unwind/elf_file.c
tests_leaks_unwind_elf_file_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_leaks_unwind_elf_file_test_LDADD = $(TEST_LIBS) libcore.la

tests_platform_memory_memory_test_SOURCES = tests/platform/memory/memory_test.c
tests_platform_memory_memory_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_platform_memory_memory_test_LDADD = $(TEST_LIBS) libcore.la

tests_platform_threads_stop_test_SOURCES = tests/platform/threads/stop_test.c
tests_platform_threads_stop_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_platform_threads_stop_test_LDADD = $(TEST_LIBS) libcore.la

tests_platform_arch_vector_test_SOURCES = tests/platform/arch/vector_test.c
tests_platform_arch_vector_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_platform_arch_vector_test_LDADD = $(TEST_LIBS) libcore.la

tests_platform_seccomp_filter_test_SOURCES = tests/platform/seccomp/filter_test.c
tests_platform_seccomp_filter_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_platform_seccomp_filter_test_LDADD = $(TEST_LIBS) libcore.la

tests_platform_os_test_SOURCES = tests/platform/os_test.c
tests_platform_os_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_platform_os_test_LDADD = $(TEST_LIBS) libcore.la

tests_platform_arch_cpu_test_SOURCES = tests/platform/arch/cpu_test.c
tests_platform_arch_cpu_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_platform_arch_cpu_test_LDADD = $(TEST_LIBS) libcore.la
