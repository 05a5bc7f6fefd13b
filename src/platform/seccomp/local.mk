libcore_la_SOURCES += \
	src/platform/seccomp/filter.c src/platform/seccomp/filter.h \
	src/platform/seccomp/filter_program.c src/platform/seccomp/filter_program.h \
	src/platform/seccomp/filter_trial.c src/platform/seccomp/filter_trial.h
