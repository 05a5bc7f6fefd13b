TESTS += tests/footprint/footprint_test.py
EXTRA_DIST += tests/footprint/footprint_test.py tests/footprint/attributes.c tests/footprint/scenes.c \
	tests/footprint/smaps.h tests/footprint/.clang-tidy
