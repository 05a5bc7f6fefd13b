libcore_la_SOURCES += \
	src/collector/mature/ages.c src/collector/mature/ages.h \
	src/collector/mature/barrier.c src/collector/mature/barrier.h \
	src/collector/mature/big_roots.c src/collector/mature/big_roots.h \
	src/collector/mature/incremental.c src/collector/mature/incremental.h \
	src/collector/mature/minor.c src/collector/mature/minor.h \
	src/collector/mature/remap.h \
	src/collector/mature/remembered.c src/collector/mature/remembered.h \
	src/collector/mature/schedule.c src/collector/mature/schedule.h \
	src/collector/mature/slice.c src/collector/mature/slice.h \
	src/collector/mature/step.c src/collector/mature/step.h \
	src/collector/mature/tracer.c src/collector/mature/tracer.h \
	src/collector/mature/trains.c src/collector/mature/trains.h \
	src/collector/mature/tuning.h \
	src/collector/mature/verify.c src/collector/mature/verify.h \
	src/platform/lasting_thread.c src/platform/lasting_thread.h \
	src/platform/remap.c src/platform/remap.h

EXTRA_DIST += benchmarks/tuning
