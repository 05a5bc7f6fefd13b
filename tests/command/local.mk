TESTS += tests/command/command_test.py tests/command/limits_test.py
EXTRA_DIST += tests/command/command_test.py tests/command/limits_test.py

TESTS += tests/command/child_test
check_PROGRAMS += tests/command/child_test
tests_command_child_test_SOURCES = tests/command/child_test.c src/command/child.c src/command/fail.c
tests_command_child_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_command_child_test_LDADD = $(TEST_LIBS)
