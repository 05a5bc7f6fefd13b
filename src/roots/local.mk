libcore_la_SOURCES += \
	src/roots/abridged.c src/roots/abridged.h \
	src/roots/mappings.c src/roots/mappings.h
