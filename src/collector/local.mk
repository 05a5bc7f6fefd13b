libcore_la_SOURCES += \
	src/collector/allocate.c \
	src/collector/collection.c src/collector/collection.h \
	src/collector/collector.c src/collector/collector.h \
	src/collector/core.h \
	src/collector/full.c \
	src/collector/mark/marker.c src/collector/mark/marker.h \
	src/collector/mark/marker_internal.h \
	src/collector/notice.c src/collector/notice.h \
	src/collector/mark/parallel.c \
	src/collector/mark/scan.c src/collector/mark/scan_loops.h \
	src/collector/stats.c src/collector/stats.h \
	src/collector/whole_process.c src/collector/whole_process.h

include src/collector/probation/local.mk
include src/collector/schedule/local.mk
include src/collector/snapshot/local.mk
