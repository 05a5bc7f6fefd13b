libcore_la_SOURCES += \
	src/collector/mature/barrier.c src/collector/mature/barrier.h \
	src/collector/mature/big_roots.c src/collector/mature/big_roots.h \
	src/collector/mature/incremental.c src/collector/mature/incremental.h \
	src/collector/mature/slice.c src/collector/mature/slice.h \
	src/collector/mature/trains.c src/collector/mature/trains.h
