libcore_la_SOURCES += \
	src/collector/allocate.c \
	src/collector/collector.c src/collector/collector.h \
	src/collector/core.h \
	src/collector/full.c \
	src/collector/marker.c src/collector/marker.h \
	src/collector/marker_internal.h \
	src/collector/notice.c src/collector/notice.h \
	src/collector/pace.c src/collector/pace.h \
	src/collector/parallel.c \
	src/collector/scan.c \
	src/collector/stats.c src/collector/stats.h \
	src/collector/triggers.c \
	src/collector/whole_process.c src/collector/whole_process.h \
	src/platform/standard_error.c src/platform/standard_error.h \
	src/platform/worker.c src/platform/worker.h

include src/collector/probation/local.mk
include src/collector/snapshot/local.mk
