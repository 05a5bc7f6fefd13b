EXTRA_DIST += tests/port/machine.h tests/port/aarch64/machine.h tests/port/x86_64/machine.h

EXTRA_DIST += tests/port/big_pages_test.py tests/port/big_pages.c tests/port/libgc_client.c tests/port/page_size.so.c
