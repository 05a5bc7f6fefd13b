TESTS += tests/release/promises_test.py
EXTRA_DIST += tests/release/promises_test.py tests/release/loser.c tests/release/0.1.0 tests/release/0.1.0-b797ae5
