libcore_la_SOURCES += \
	src/platform/bare_thread.c src/platform/bare_thread.h \
	src/platform/cgroup.c src/platform/cgroup.h \
	src/platform/clock.c src/platform/clock.h \
	src/platform/cpu.c src/platform/cpu.h \
	src/platform/descriptor.c src/platform/descriptor.h \
	src/platform/dirty.c src/platform/dirty.h \
	src/platform/file_systems.c src/platform/file_systems.h \
	src/platform/filter.c src/platform/filter.h \
	src/platform/filter_program.c src/platform/filter_program.h \
	src/platform/filter_trial.c src/platform/filter_trial.h \
	src/platform/lines.c src/platform/lines.h \
	src/platform/lock.c src/platform/lock.h \
	src/platform/maps.c src/platform/maps.h \
	src/platform/memory.c src/platform/memory.h \
	src/platform/os.c src/platform/os.h \
	src/platform/pagemap.c src/platform/pagemap.h \
	src/platform/pagemap_scan.h \
	src/platform/proc_file.c src/platform/proc_file.h \
	src/platform/rings.c src/platform/rings.h \
	src/platform/segments.c src/platform/segments.h \
	src/platform/signal_action.h \
	src/platform/signal_stacks.c src/platform/signal_stacks.h \
	src/platform/stop.c src/platform/stop.h \
	src/platform/stop_all.c \
	src/platform/sys.h \
	src/platform/tasks.c src/platform/tasks.h \
	src/platform/userfault.c src/platform/userfault.h \
	src/platform/vector.c src/platform/vector.h
