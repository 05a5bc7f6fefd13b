libcore_la_SOURCES += \
	src/collector/probation/alteration.c \
	src/collector/probation/choose.c \
	src/collector/probation/cohorts.c \
	src/collector/probation/commit.c \
	src/collector/probation/expire.c \
	src/collector/probation/files.c \
	src/collector/probation/internal.h \
	src/collector/probation/probation.c src/collector/probation/probation.h \
	src/collector/probation/touches.c \
	src/collector/probation/trace.c \
	src/collector/probation/write.c src/collector/probation/write.h \
	src/collector/probation/writer.c \
	src/heap/page_set.c src/heap/page_set.h \
	src/heap/set_aside.c src/heap/set_aside.h
