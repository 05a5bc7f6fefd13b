TESTS += tests/limits/cgroups_test.py tests/limits/prefork_test.py
EXTRA_DIST += tests/limits/cgroups_test.py tests/limits/prefork_test.py tests/limits/prefork.c tests/limits/scene.h \
	tests/limits/scenes.c tests/limits/.clang-tidy
