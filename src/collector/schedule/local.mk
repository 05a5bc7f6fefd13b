libcore_la_SOURCES += \
	src/collector/schedule/growth.c src/collector/schedule/growth.h \
	src/collector/schedule/pace.c src/collector/schedule/pace.h \
	src/collector/schedule/room.c src/collector/schedule/room.h \
	src/collector/schedule/schedule.c src/collector/schedule/schedule.h \
	src/collector/schedule/slices.c src/collector/schedule/slices.h \
	src/collector/schedule/throttle.c src/collector/schedule/throttle.h
