EXTRA_DIST += tests/port/machine.h tests/port/aarch64/machine.h tests/port/x86_64/machine.h
