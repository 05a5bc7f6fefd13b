libcore_la_SOURCES += \
	src/platform/arch/aarch64/context.c src/platform/arch/aarch64/context.h \
	src/platform/arch/aarch64/cpu.c src/platform/arch/aarch64/cpu.h \
	src/platform/arch/aarch64/divert.h \
	src/platform/arch/aarch64/frames.h \
	src/platform/arch/aarch64/stack_switch.c \
	src/platform/arch/aarch64/sys.h \
	src/platform/arch/aarch64/vector.c
