TESTS += tests/model/model_test.py
EXTRA_DIST += tests/model/model_test.py tests/model/.clang-tidy tests/model/model.h tests/model/blocks.c \
	tests/model/chains.c tests/model/contents.c tests/model/direct.c tests/model/hiding.c tests/model/mappings.c \
	tests/model/pages.c tests/model/processes.c tests/model/program.c
