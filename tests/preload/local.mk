TESTS += tests/preload/preload_test.py
EXTRA_DIST += tests/preload/preload_test.py tests/preload/foreign.c tests/preload/misuse.c tests/preload/scenes.c \
	tests/preload/neighbour.so.c tests/preload/.clang-tidy

TESTS += tests/preload/allocators_test.py
EXTRA_DIST += tests/preload/allocators_test.py tests/preload/other_allocator.c
