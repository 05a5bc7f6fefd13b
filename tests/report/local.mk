report_checks = tests/report/baseline_test tests/report/names_test tests/report/parsers_test
report_scripts = tests/report/blame_test.py \
	tests/report/formats_test.py tests/report/known_test.py tests/report/page_test.py \
	tests/report/pprof_test.py tests/report/recipes_test.py tests/report/valgrind_test.py
TESTS += $(report_checks) $(report_scripts)
check_PROGRAMS += $(report_checks)
EXTRA_DIST += $(report_scripts) tests/report/browser.py tests/report/reporting.py tests/report/programs \
	tests/report/released

tests_report_baseline_test_SOURCES = tests/report/baseline_test.c
tests_report_baseline_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_report_baseline_test_LDADD = $(TEST_LIBS) libreport.la libcore.la

tests_report_names_test_SOURCES = tests/report/names_test.c
tests_report_names_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_report_names_test_LDADD = $(TEST_LIBS) libreport.la libcore.la

tests_report_parsers_test_SOURCES = tests/report/parsers_test.c
tests_report_parsers_test_CPPFLAGS = $(TEST_CPPFLAGS)
tests_report_parsers_test_LDADD = $(TEST_LIBS) libreport.la libcore.la
