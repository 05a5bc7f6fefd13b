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
	src/inspect/inspect.c src/inspect/inspect.h \
	src/status/client/ask.c src/status/client/ask.h \
	src/status/client/figures.c src/status/client/figures.h \
	src/status/client/find.c src/status/client/find.h \
	src/status/client/formats.h src/status/client/json.c src/status/client/prometheus.c src/status/client/text.c
