# gleaner status. docs/reference/status.md says how the two sides meet.

# Inside the process.
libcore_la_SOURCES += \
	src/base/amount.c src/base/amount.h \
	src/base/quote.c src/base/quote.h \
	src/collector/stats_print.c src/collector/stats_print.h \
	src/status/answer.c src/status/answer.h \
	src/status/beacon.h \
	src/status/facts.c src/status/facts.h
libgleaner_preload_la_SOURCES += src/status/breakdown.c src/status/breakdown.h preload/python.c

# Outside it.
gleaner_SOURCES += \
	src/inspect/inspect.c src/inspect/inspect.h \
	src/inspect/processes.c src/inspect/processes.h \
	src/status/client/growing.c src/status/client/growing.h \
	src/status/client/service.c src/status/client/service.h \
	src/status/client/ask.c src/status/client/ask.h \
	src/status/client/figures.c src/status/client/figures.h \
	src/status/client/find.c src/status/client/find.h \
	src/status/client/formats.h src/status/client/json.c src/status/client/prometheus.c src/status/client/text.c

libreport_la_SOURCES += src/inspect/inspect.c

dist_pkgdata_DATA = src/status/alerts.yml
