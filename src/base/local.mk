libcore_la_SOURCES += \
	src/base/assert.h \
	src/base/bits.h \
	src/base/meta.c src/base/meta.h \
	src/base/print.c src/base/print.h
