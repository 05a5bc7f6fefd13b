port_script_tests = tests/port/big_pages_test.py tests/port/signed_frames_test.py
TESTS += $(port_script_tests)
EXTRA_DIST += $(port_script_tests) tests/port/big_pages.c tests/port/libgc_client.c tests/port/page_size.so.c \
	tests/port/signed_frames.c tests/port/old_glibc.h \
	tests/port/machine.h tests/port/aarch64/machine.h tests/port/x86_64/machine.h
