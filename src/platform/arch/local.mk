libcore_la_SOURCES += \
	src/platform/arch/arch.h \
	src/platform/arch/context.h \
	src/platform/arch/cpu.c src/platform/arch/cpu.h \
	src/platform/arch/frames.h \
	src/platform/arch/stack_switch.h \
	src/platform/arch/vector.c src/platform/arch/vector.h \
	src/platform/arch/vector_filter.h

libgleaner_preload_la_SOURCES += \
	src/platform/arch/divert.h

if AARCH64
include src/platform/arch/aarch64/local.mk
else
include src/platform/arch/x86_64/local.mk
endif
