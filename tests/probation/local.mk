TESTS += tests/probation/probation_test.py
EXTRA_DIST += tests/probation/probation_test.py tests/probation/hidden.h tests/probation/hider.c \
	tests/probation/libraries.c tests/probation/scenes.c tests/probation/.clang-tidy

TESTS += tests/probation/harm_test.py tests/probation/resources_test.py tests/probation/rings_test.py
EXTRA_DIST += tests/probation/harm_test.py tests/probation/resources_test.py tests/probation/rings_test.py \
	tests/probation/mounts.py tests/probation/scene.h tests/probation/costs.c tests/probation/disks.c \
	tests/probation/guarantee.c tests/probation/neighbours.c tests/probation/rings.c
