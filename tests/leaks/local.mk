leaks_scripts = tests/leaks/also_test.py \
	tests/leaks/apart_test.py tests/leaks/audit_test.py tests/leaks/cases_test.py \
	tests/leaks/exact_test.py tests/leaks/endings_test.py tests/leaks/sample_test.py tests/leaks/stacks_test.py \
	tests/leaks/live_test.py tests/leaks/reports_test.py
TESTS += $(leaks_scripts)
EXTRA_DIST += $(leaks_scripts) tests/leaks/watching.py tests/leaks/cases tests/leaks/programs
