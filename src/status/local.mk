# gleaner status. docs/status.md says how the two sides meet.

# Inside the process.
libcore_la_SOURCES += \
	src/base/quote.c src/base/quote.h \
	src/collector/stats_print.c src/collector/stats_print.h \
	src/status/answer.c src/status/answer.h \
	src/status/beacon.h \
	src/status/facts.c src/status/facts.h
libgleaner_preload_la_SOURCES += src/status/census.c src/status/census.h

# Outside it.
gleaner_SOURCES += \
	src/platform/inspect.c src/platform/inspect.h \
	src/status/ask.c src/status/ask.h \
	src/status/figures.c src/status/figures.h \
	src/status/find.c src/status/find.h \
	src/status/formats.h src/status/json.c src/status/prometheus.c src/status/text.c
