check_LTLIBRARIES += tests/collector/mature/libtrial.la
tests_collector_mature_libtrial_la_SOURCES = \
	tests/collector/mature/scene.c tests/collector/mature/scene.h \
	tests/collector/mature/trial.c tests/collector/mature/trial.h
tests_collector_mature_libtrial_la_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_mature_libtrial_la_LIBTOOLFLAGS = --tag=disable-static
MATURE_TEST_LIBS = tests/collector/mature/libtrial.la tests/collector/libworld.la $(TEST_LIBS) libcore.la

mature_tests = \
	tests/collector/mature/schedule_test \
	tests/collector/mature/tracer_test \
	tests/collector/mature/trains_random_test \
	tests/collector/mature/trains_test \
	tests/collector/mature/userfault_test
check_PROGRAMS += $(mature_tests)
TESTS += $(mature_tests)

tests_collector_mature_schedule_test_SOURCES = tests/collector/mature/schedule_test.c
tests_collector_mature_schedule_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_mature_schedule_test_LDADD = $(MATURE_TEST_LIBS)

tests_collector_mature_tracer_test_SOURCES = tests/collector/mature/tracer_test.c
tests_collector_mature_tracer_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_mature_tracer_test_LDADD = $(MATURE_TEST_LIBS)

tests_collector_mature_trains_random_test_SOURCES = tests/collector/mature/trains_random_test.c
tests_collector_mature_trains_random_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_mature_trains_random_test_LDADD = $(MATURE_TEST_LIBS)

tests_collector_mature_trains_test_SOURCES = tests/collector/mature/trains_test.c
tests_collector_mature_trains_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_mature_trains_test_LDADD = $(MATURE_TEST_LIBS)

tests_collector_mature_userfault_test_SOURCES = tests/collector/mature/userfault_test.c
tests_collector_mature_userfault_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_mature_userfault_test_LDADD = $(MATURE_TEST_LIBS)

TESTS += tests/collector/mature/preloaded_test.py
EXTRA_DIST += tests/collector/mature/preloaded.c tests/collector/mature/preloaded_test.py
