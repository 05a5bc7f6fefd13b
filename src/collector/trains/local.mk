libcore_la_SOURCES += \
	src/collector/trains/ages.c src/collector/trains/ages.h \
	src/collector/trains/barrier.c src/collector/trains/barrier.h \
	src/collector/trains/big_roots.c src/collector/trains/big_roots.h \
	src/collector/trains/incremental.c src/collector/trains/incremental.h \
	src/collector/trains/minor.c src/collector/trains/minor.h \
	src/collector/trains/remap.h \
	src/collector/trains/remembered.c src/collector/trains/remembered.h \
	src/collector/trains/scan.c \
	src/collector/trains/slice.c src/collector/trains/slice.h \
	src/collector/trains/step.c src/collector/trains/step.h \
	src/collector/trains/tracer.c src/collector/trains/tracer.h \
	src/collector/trains/trains.c src/collector/trains/trains.h \
	src/collector/trains/tuning.h \
	src/collector/trains/verify.c src/collector/trains/verify.h

EXTRA_DIST += benchmarks/tuning
