libcore_la_SOURCES += \
	src/platform/memory/dirty.c src/platform/memory/dirty.h \
	src/platform/memory/file_systems.c src/platform/memory/file_systems.h \
	src/platform/memory/maps.c src/platform/memory/maps.h \
	src/platform/memory/memory.c src/platform/memory/memory.h \
	src/platform/memory/pagemap.c src/platform/memory/pagemap.h \
	src/platform/memory/pagemap_scan.h \
	src/platform/memory/remap.c src/platform/memory/remap.h \
	src/platform/memory/scratch.c src/platform/memory/scratch.h \
	src/platform/memory/shared_pages.c src/platform/memory/shared_pages.h \
	src/platform/memory/snapshot.c src/platform/memory/snapshot.h \
	src/platform/memory/userfault.c src/platform/memory/userfault.h \
	src/platform/memory/zone.c

src_libgc_libface_la_SOURCES += \
	src/platform/memory/readable.h
