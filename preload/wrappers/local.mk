# The functions of libc that are wrapped so that a program cannot tell that it is being collected.
libgleaner_preload_la_SOURCES += \
	preload/wrappers/actions.c preload/wrappers/actions.h \
	preload/wrappers/deadline.c \
	preload/wrappers/dprintf.c \
	preload/wrappers/epoll.c \
	preload/wrappers/files.c \
	preload/wrappers/fortified.c \
	preload/wrappers/jumps.c \
	preload/wrappers/kernel_reference_calls.c \
	preload/wrappers/kernel_references.c preload/wrappers/kernel_references.h \
	preload/wrappers/masks.c \
	preload/wrappers/pins.c preload/wrappers/pins.h \
	preload/wrappers/protection.c preload/wrappers/protection.h \
	preload/wrappers/resume.h \
	preload/wrappers/rights.c preload/wrappers/rights.h \
	preload/wrappers/seccomp.c preload/wrappers/seccomp.h \
	preload/wrappers/settle.c preload/wrappers/settle.h \
	preload/wrappers/sockets.c \
	preload/wrappers/streams.c \
	preload/wrappers/syscall.c \
	preload/wrappers/threads.c \
	preload/wrappers/transfer.c preload/wrappers/transfer.h \
	preload/wrappers/userfault.c preload/wrappers/userfault.h \
	preload/wrappers/waits.c
