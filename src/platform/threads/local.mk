libcore_la_SOURCES += \
	src/platform/threads/signal_action.h \
	src/platform/threads/signal_stacks.c src/platform/threads/signal_stacks.h \
	src/platform/threads/stop.c src/platform/threads/stop.h \
	src/platform/threads/stop_all.c \
	src/platform/threads/tasks.c src/platform/threads/tasks.h \
	src/platform/threads/thread_storage.c src/platform/threads/thread_storage.h \
	src/platform/threads/unlisted.c src/platform/threads/unlisted.h

src_libgc_libface_la_SOURCES += \
	src/platform/threads/own_stack.c src/platform/threads/own_stack.h
