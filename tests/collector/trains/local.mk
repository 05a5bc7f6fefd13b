check_LTLIBRARIES += tests/collector/trains/libtrial.la
tests_collector_trains_libtrial_la_SOURCES = \
	tests/collector/trains/scene.c tests/collector/trains/scene.h \
	tests/collector/trains/trial.c tests/collector/trains/trial.h
tests_collector_trains_libtrial_la_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_trains_libtrial_la_LIBTOOLFLAGS = --tag=disable-static
MATURE_TEST_LIBS = tests/collector/trains/libtrial.la tests/collector/libworld.la $(TEST_LIBS) libcore.la

mature_tests = \
	tests/collector/trains/schedule_test \
	tests/collector/trains/tracer_test \
	tests/collector/trains/trains_random_test \
	tests/collector/trains/trains_test \
	tests/collector/trains/userfault_test
check_PROGRAMS += $(mature_tests)
TESTS += $(mature_tests)

tests_collector_trains_schedule_test_SOURCES = tests/collector/trains/schedule_test.c
tests_collector_trains_schedule_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_trains_schedule_test_LDADD = $(MATURE_TEST_LIBS)

tests_collector_trains_tracer_test_SOURCES = tests/collector/trains/tracer_test.c
tests_collector_trains_tracer_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_trains_tracer_test_LDADD = $(MATURE_TEST_LIBS)

tests_collector_trains_trains_random_test_SOURCES = tests/collector/trains/trains_random_test.c
tests_collector_trains_trains_random_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_trains_trains_random_test_LDADD = $(MATURE_TEST_LIBS)

tests_collector_trains_trains_test_SOURCES = tests/collector/trains/trains_test.c
tests_collector_trains_trains_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_trains_trains_test_LDADD = $(MATURE_TEST_LIBS)

tests_collector_trains_userfault_test_SOURCES = tests/collector/trains/userfault_test.c
tests_collector_trains_userfault_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_collector_trains_userfault_test_LDADD = $(MATURE_TEST_LIBS)

TESTS += tests/collector/trains/preloaded_test.py
EXTRA_DIST += tests/collector/trains/preloaded.c tests/collector/trains/preloaded_test.py
