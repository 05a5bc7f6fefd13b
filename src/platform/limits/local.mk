libcore_la_SOURCES += \
	src/platform/limits/cgroup.c src/platform/limits/cgroup.h

src_libgc_libface_la_SOURCES += \
	src/platform/limits/descriptor_use.c src/platform/limits/descriptor_use.h
