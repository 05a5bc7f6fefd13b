libcore_la_SOURCES += \
	src/base/assert.h \
	src/base/bits.h \
	src/base/json.c src/base/json.h \
	src/base/meta.c src/base/meta.h \
	src/base/print.c src/base/print.h \
	src/base/table.c src/base/table.h
