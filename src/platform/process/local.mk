libcore_la_SOURCES += \
	src/platform/process/descriptor.c src/platform/process/descriptor.h \
	src/platform/process/environment.c src/platform/process/environment.h \
	src/platform/process/rings.c src/platform/process/rings.h src/platform/process/ring_state.c \
	src/platform/process/standard_error.c src/platform/process/standard_error.h

libgleaner_preload_la_SOURCES += \
	src/platform/process/kernel_state.c src/platform/process/kernel_state.h \
	src/platform/process/stdio_hooks.c src/platform/process/stdio_hooks.h
