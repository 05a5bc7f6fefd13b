libcore_la_SOURCES += \
	src/platform/arch/x86_64/context.c src/platform/arch/x86_64/context.h \
	src/platform/arch/x86_64/cpu.c src/platform/arch/x86_64/cpu.h \
	src/platform/arch/x86_64/divert.h \
	src/platform/arch/x86_64/features.h \
	src/platform/arch/x86_64/frames.h \
	src/platform/arch/x86_64/stack_switch.c \
	src/platform/arch/x86_64/sys.h \
	src/platform/arch/x86_64/vector.c
