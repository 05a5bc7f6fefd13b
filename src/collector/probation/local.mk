libcore_la_SOURCES += \
	src/collector/probation/batch.c \
	src/collector/probation/choose.c \
	src/collector/probation/expire.c \
	src/collector/probation/internal.h \
	src/collector/probation/place.c \
	src/collector/probation/probation.c src/collector/probation/probation.h \
	src/collector/probation/retire.c \
	src/collector/probation/terms.c \
	src/collector/probation/touches.c \
	src/heap/set_aside.c src/heap/set_aside.h \
	src/heap/set_aside_blocks.c
