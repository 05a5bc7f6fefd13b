TESTS += tests/probation/probation_test.py
EXTRA_DIST += tests/probation/probation_test.py tests/probation/hidden.h tests/probation/hider.c \
	tests/probation/libraries.c tests/probation/scenes.c tests/probation/.clang-tidy
