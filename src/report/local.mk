# The parsers, which the fuzz targets compile too.
report_parser_sources = \
	src/report/baseline.c src/report/baseline.h src/report/baseline_parse.c \
	src/report/dump.c src/report/dump.h \
	src/report/input.c src/report/input.h \
	src/report/json_parse.c src/report/json_parse.h \
	src/report/names.c src/report/names.h \
	src/report/pool.c src/report/pool.h \
	src/report/rust.h src/report/rust_legacy.c src/report/rust_v0.c \
	src/report/stack.c src/report/stack.h \
	src/report/suppressions.h src/report/suppressions_match.c src/report/suppressions_parse.c \
	src/report/trail.c src/report/trail.h \
	src/report/unicode.c src/report/unicode.h

noinst_LTLIBRARIES += libreport.la
libreport_la_SOURCES = $(report_parser_sources) $(session_sources) \
	src/platform/processes.c src/platform/processes.h \
	src/report/escape.c src/report/escape.h \
	src/report/flame.c src/report/flame.h \
	src/report/folded.c \
	src/report/formats.h \
	src/report/gzip.c src/report/gzip.h \
	src/report/html.c \
	src/report/json.c \
	src/report/listener.c src/report/listener.h \
	src/report/maker.h \
	src/report/module.c src/report/module.h \
	src/report/numbering.c src/report/numbering.h \
	src/report/output.c src/report/output.h \
	src/report/pprof.c \
	src/report/protobuf.c src/report/protobuf.h \
	src/report/reachable.c \
	src/report/report.c src/report/report.h \
	src/report/results.c src/report/results.h \
	src/report/sarif.c \
	src/report/scales.c \
	src/report/serve.c src/report/serve.h \
	src/report/session.c src/report/session.h \
	src/report/settings.c src/report/settings.h \
	src/report/source.c src/report/source.h \
	src/report/source_text.c src/report/source_text.h \
	src/report/summary.c \
	src/report/suppressions_write.c \
	src/report/symbols.c src/report/symbols.h \
	src/report/text.c \
	src/report/trend.c \
	src/report/usage.c src/report/usage.h \
	src/report/view.c src/report/view.h \
	src/report/wording.c
libreport_la_CPPFLAGS = $(AM_CPPFLAGS) $(DW_CFLAGS)
libreport_la_LIBTOOLFLAGS = --tag=disable-static
# The C++ runtime has the demangler.
libreport_la_LIBADD = $(DW_LIBS) -lstdc++ -lm

# The HTML report's style and script, as arrays that end in a zero.
page_parts = src/report/page.css src/report/page.js
nodist_libreport_la_SOURCES = src/report/page_parts.c
EXTRA_DIST += $(page_parts)
CLEANFILES += src/report/page_parts.c
src/report/page_parts.c: $(page_parts)
	$(AM_V_GEN)$(MKDIR_P) src/report && for kind in css js; do \
		echo "const unsigned char page_$$kind[] = {" && \
		od -An -v -tu1 $(srcdir)/src/report/page.$$kind | sed 's/[0-9][0-9]*/&,/g' && echo '0};' || exit; \
	done >$@.partial && mv $@.partial $@

# Below libdir, where the preload can find it from its own path.
reporterexecdir = $(libdir)/gleaner
reporterexec_PROGRAMS = gleaner-report
gleaner_report_SOURCES = src/report/main.c
gleaner_report_LDADD = libreport.la libcore.la

gleaner_SOURCES += src/command/watch.c src/command/watch.h
