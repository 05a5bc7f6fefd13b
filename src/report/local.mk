# The parsers, which the fuzz targets compile too.
report_parser_sources = \
	src/report/suppressions/baseline.c src/report/suppressions/baseline.h src/report/suppressions/baseline_parse.c \
	src/report/formats/wording.c \
	src/report/symbols/blame.c \
	src/report/dump.c src/report/dump.h \
	src/report/support/input.c src/report/support/input.h \
	src/report/saved.c src/report/saved.h \
	src/report/symbols/names.c src/report/symbols/names.h \
	src/report/support/pool.c src/report/support/pool.h \
	src/report/symbols/rust.c src/report/symbols/rust.h \
	src/report/symbols/stack.c src/report/symbols/stack.h \
	src/report/suppressions/suppressions.h src/report/suppressions/suppressions_match.c src/report/suppressions/suppressions_parse.c \
	src/report/suppressions/trail.c src/report/suppressions/trail.h \
	src/report/support/unicode.c src/report/support/unicode.h
report_parser_libs = $(JANSSON_LIBS) -liberty

noinst_LTLIBRARIES += libreport.la
libreport_la_SOURCES = $(report_parser_sources) \
	src/report/server/roll.c src/report/server/roll.h \
	src/report/server/serve_lingering.c src/report/server/serve_lingering.h \
	src/report/server/serve_pid.c \
	src/inspect/processes.c src/inspect/processes.h \
	src/report/support/escape.c src/report/support/escape.h \
	src/report/formats/flame.c src/report/formats/flame.h \
	src/report/formats/folded.c \
	src/report/formats/formats.h \
	src/report/gains.c \
	src/report/formats/growth_table.c src/report/formats/growth_table.h \
	src/report/formats/html.c \
	src/report/formats/json.c \
	src/report/server/listener.c src/report/server/listener.h \
	src/report/maker.h \
	src/report/symbols/module.c src/report/symbols/module.h \
	src/report/support/numbering.c src/report/support/numbering.h \
	src/report/support/output.c src/report/support/output.h \
	src/report/formats/pprof.c \
	src/report/formats/protobuf.c src/report/formats/protobuf.h \
	src/report/reachable.c \
	src/report/report.c src/report/report.h \
	src/report/results.c src/report/results.h \
	src/report/formats/sarif.c \
	src/report/saved_suppress.c \
	src/report/server/serve_files.c \
	src/report/symbols/signature.c src/report/symbols/signature.h \
	src/report/scales.c \
	src/report/server/serve.c src/report/server/serve.h \
	src/report/server/session.c src/report/server/session.h \
	src/report/settings.c src/report/settings.h \
	src/report/symbols/source.c src/report/symbols/source.h \
	src/report/symbols/source_text.c src/report/symbols/source_text.h \
	src/report/formats/summary.c \
	src/report/suppressions/suppressions_write.c \
	src/report/symbols/symbols.c src/report/symbols/symbols.h \
	src/report/formats/text.c \
	src/report/trend.c \
	src/report/suppressions/usage.c src/report/suppressions/usage.h \
	src/report/formats/view.c src/report/formats/view.h \
	src/report/wrappers.c
libreport_la_CPPFLAGS = $(AM_CPPFLAGS) $(DW_CFLAGS) $(JANSSON_CFLAGS) $(ZLIB_CFLAGS)
libreport_la_LIBTOOLFLAGS = --tag=disable-static
# The C++ runtime has the demangler.
libreport_la_LIBADD = $(DW_LIBS) $(report_parser_libs) $(ZLIB_LIBS) -lstdc++ -lm

# The HTML report's style and script, as arrays that end in a zero.
page_parts = src/report/formats/page.css src/report/formats/page.js
nodist_libreport_la_SOURCES = src/report/page_parts.c
EXTRA_DIST += $(page_parts)
CLEANFILES += src/report/page_parts.c
src/report/page_parts.c: $(page_parts)
	$(AM_V_GEN)$(MKDIR_P) src/report && for kind in css js; do \
		echo "const unsigned char page_$$kind[] = {" && \
		od -An -v -tu1 $(srcdir)/src/report/formats/page.$$kind | sed 's/[0-9][0-9]*/&,/g' && echo '0};' || exit; \
	done >$@.partial && mv $@.partial $@

# Below libdir, where the preload can find it from its own path.
reporterexecdir = $(libdir)/gleaner
reporterexec_PROGRAMS = gleaner-report
gleaner_report_SOURCES = src/report/main.c
gleaner_report_LDADD = libreport.la libcore.la

gleaner_SOURCES += src/command/watch.c src/command/watch.h
