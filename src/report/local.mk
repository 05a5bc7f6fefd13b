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
	src/report/folded.c \
	src/report/formats.h \
	src/report/html.c \
	src/report/json.c \
	src/report/listener.c src/report/listener.h \
	src/report/module.c src/report/module.h \
	src/report/output.c src/report/output.h \
	src/report/report.c src/report/report.h \
	src/report/results.c src/report/results.h \
	src/report/serve.c src/report/serve.h \
	src/report/session.c src/report/session.h \
	src/report/settings.c src/report/settings.h \
	src/report/source.c src/report/source.h \
	src/report/suppressions_write.c \
	src/report/symbols.c src/report/symbols.h \
	src/report/text.c \
	src/report/wording.c
libreport_la_CPPFLAGS = $(AM_CPPFLAGS) $(DW_CFLAGS)
libreport_la_LIBTOOLFLAGS = --tag=disable-static
# The C++ runtime has the demangler.
libreport_la_LIBADD = $(DW_LIBS) -lstdc++

# Below libdir, where the preload can find it from its own path.
reporterexecdir = $(libdir)/gleaner
reporterexec_PROGRAMS = gleaner-report
gleaner_report_SOURCES = src/report/main.c
gleaner_report_LDADD = libreport.la libcore.la

gleaner_SOURCES += src/command/watch.c src/command/watch.h
