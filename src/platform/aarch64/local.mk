libcore_la_SOURCES += \
	src/platform/aarch64/context.c src/platform/aarch64/context.h \
	src/platform/aarch64/cpu.c src/platform/aarch64/cpu.h \
	src/platform/aarch64/divert.h \
	src/platform/aarch64/frames.h \
	src/platform/aarch64/stack_switch.c \
	src/platform/aarch64/sys.h \
	src/platform/aarch64/vector.c
