# Tests that need Gleaner as it is installed find it under $staged_prefix. Installing relinks libraries in the build
# tree, so it waits until nothing else is being linked with them.
stage = $(abs_top_builddir)/tests/install/stage
check_DATA = tests/install/stage.log
tests/install/stage.log: $(check_PROGRAMS) $(check_LTLIBRARIES) $(PROGRAMS) $(LTLIBRARIES) $(HEADERS) $(DATA) Makefile \
		$(wildcard $(srcdir)/docs/*.md $(srcdir)/docs/*/*)
	$(AM_V_GEN)rm -rf '$(stage)' && $(MKDIR_P) tests/install
	$(AM_V_at)$(MAKE) -j1 install DESTDIR='$(stage)' >$@ 2>&1 || { cat $@ >&2; rm $@; exit 1; }

CLEAN_LOCAL += clean-stage
.PHONY: clean-stage
clean-stage:
	rm -rf '$(stage)' tests/install/stage.log

TESTS += tests/install/exports_test.py
EXTRA_DIST += tests/install/exports_test.py
