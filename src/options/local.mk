libcore_la_SOURCES += \
	src/options/options.c src/options/options.h \
	src/options/refusal.c \
	src/options/table.c src/options/table.h \
	src/options/value.c src/options/value.h
