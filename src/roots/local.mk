libcore_la_SOURCES += \
	src/roots/mappings.c src/roots/mappings.h
