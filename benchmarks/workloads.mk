# Builds the workloads into the current folder; the runner calls it. It stands apart from the project's build so that
# each workload is compiled once, against the system's headers and libraries, and knows nothing of any contender.
here := $(dir $(lastword $(MAKEFILE_LIST)))
common := $(wildcard $(here)common/*)
# Without builtins, the compiler cannot remove or merge calls of malloc and free.
flags := -std=gnu11 -D_GNU_SOURCE -O2 -g -Wall -Wextra -Werror -pthread -fno-builtin-malloc -fno-builtin-free

all: measure contained summed_pss huge_pages.so malloc collector

# Static, so that a contender's LD_PRELOAD reaches only the program that they start.
measure contained summed_pss: %: $(here)tools/%.c $(common)
	$(CC) $(flags) -static -o $@ $(filter %.c,$^)

huge_pages.so: $(here)tools/huge_pages.c
	$(CC) $(flags) -shared -fPIC -o $@ $^

malloc: $(wildcard $(here)malloc/*) $(common)
	$(CC) $(flags) -o $@ $(filter %.c,$^)

collector: $(wildcard $(here)collector/*) $(common)
	$(CC) $(flags) -DGC_THREADS -o $@ $(filter %.c,$^) -lgc
