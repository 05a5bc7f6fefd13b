libcore_la_SOURCES += \
	src/platform/helpers/helper.c src/platform/helpers/helper.h \
	src/platform/helpers/kinds.h \
	src/platform/helpers/list.c src/platform/helpers/list.h \
	src/platform/helpers/process.c \
	src/platform/helpers/thread.c
