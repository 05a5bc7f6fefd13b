libcore_la_SOURCES += \
	src/platform/clock.c src/platform/clock.h \
	src/platform/compat.h \
	src/platform/lock.c src/platform/lock.h \
	src/platform/os.c src/platform/os.h \
	src/platform/sys.h

include src/platform/arch/local.mk
include src/platform/elf/local.mk
include src/platform/helpers/local.mk
include src/platform/limits/local.mk
include src/platform/memory/local.mk
include src/platform/proc/local.mk
include src/platform/process/local.mk
include src/platform/seccomp/local.mk
include src/platform/threads/local.mk
