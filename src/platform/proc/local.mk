libcore_la_SOURCES += \
	src/platform/proc/kept_files.c src/platform/proc/kept_files.h \
	src/platform/proc/lines.c src/platform/proc/lines.h \
	src/platform/proc/proc_file.c src/platform/proc/proc_file.h
