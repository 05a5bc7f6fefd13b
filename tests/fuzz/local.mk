# A target NAME_fuzz defines the function in fuzz.h, and compiles the parser's sources itself, under the sanitizers.
# Its seeds, and each input that ever broke it, are the files in corpus/NAME. scripts/fuzz runs it under libFuzzer.

# Not position-independent: the ASan of gcc 12 and clang 14 fails at random where the kernel randomises 32 bits.
FUZZ_SANITIZERS = address,undefined
FUZZ_CFLAGS = $(AM_CFLAGS) -I$(top_srcdir)/tests -fsanitize=$(FUZZ_SANITIZERS) -fno-sanitize-recover=all
FUZZ_LINK_FLAGS = -no-pie
FUZZ_DRIVER = tests/fuzz/libdriver.la

check_LTLIBRARIES += tests/fuzz/libdriver.la
tests_fuzz_libdriver_la_SOURCES = tests/fuzz/driver.c tests/fuzz/fuzz.h
tests_fuzz_libdriver_la_CPPFLAGS = $(TEST_CPPFLAGS)
EXTRA_DIST += tests/fuzz/corpus

check_PROGRAMS += tests/fuzz/options_fuzz
TESTS += tests/fuzz/options_fuzz
tests_fuzz_options_fuzz_SOURCES = tests/fuzz/options_fuzz.c \
	src/options/options.c src/options/refusal.c src/options/table.c src/options/value.c
tests_fuzz_options_fuzz_CFLAGS = $(FUZZ_CFLAGS)
tests_fuzz_options_fuzz_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_options_fuzz_LDADD = $(FUZZ_DRIVER) libcore.la

check_PROGRAMS += tests/fuzz/maps_fuzz
TESTS += tests/fuzz/maps_fuzz
tests_fuzz_maps_fuzz_SOURCES = tests/fuzz/maps_fuzz.c src/platform/memory/maps.c
tests_fuzz_maps_fuzz_CFLAGS = $(FUZZ_CFLAGS)
tests_fuzz_maps_fuzz_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_maps_fuzz_LDADD = $(FUZZ_DRIVER) libcore.la

check_PROGRAMS += tests/fuzz/suppressions_fuzz
TESTS += tests/fuzz/suppressions_fuzz
tests_fuzz_suppressions_fuzz_SOURCES = tests/fuzz/suppressions_fuzz.c $(report_parser_sources)
tests_fuzz_suppressions_fuzz_CFLAGS = $(FUZZ_CFLAGS) $(JANSSON_CFLAGS)
tests_fuzz_suppressions_fuzz_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_suppressions_fuzz_LDADD = $(FUZZ_DRIVER) $(report_parser_libs)

check_PROGRAMS += tests/fuzz/baseline_fuzz
TESTS += tests/fuzz/baseline_fuzz
tests_fuzz_baseline_fuzz_SOURCES = tests/fuzz/baseline_fuzz.c $(report_parser_sources)
tests_fuzz_baseline_fuzz_CFLAGS = $(FUZZ_CFLAGS) $(JANSSON_CFLAGS)
tests_fuzz_baseline_fuzz_LDFLAGS = $(FUZZ_LINK_FLAGS)
tests_fuzz_baseline_fuzz_LDADD = $(FUZZ_DRIVER) $(report_parser_libs)
