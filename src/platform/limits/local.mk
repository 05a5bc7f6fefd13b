libcore_la_SOURCES += \
	src/platform/limits/cgroup.c src/platform/limits/cgroup.h \
	src/platform/limits/files.c src/platform/limits/files.h \
	src/platform/limits/limits.c src/platform/limits/limits.h

src_libgc_libface_la_SOURCES += \
	src/platform/limits/descriptor_use.c src/platform/limits/descriptor_use.h
