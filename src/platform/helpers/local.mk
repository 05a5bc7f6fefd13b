libcore_la_SOURCES += \
	src/platform/helpers/bare_thread.c src/platform/helpers/bare_thread.h \
	src/platform/helpers/lasting_thread.c src/platform/helpers/lasting_thread.h \
	src/platform/helpers/worker.c src/platform/helpers/worker.h
