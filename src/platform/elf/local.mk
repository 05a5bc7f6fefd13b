libcore_la_SOURCES += \
	src/platform/elf/segments.c src/platform/elf/segments.h

libgleaner_preload_la_SOURCES += \
	src/platform/elf/interpose.c src/platform/elf/interpose.h \
	src/platform/elf/rebinding.c src/platform/elf/rebinding.h \
	src/platform/elf/symbol_table.c src/platform/elf/symbol_table.h \
	src/platform/elf/symbols.c src/platform/elf/symbols.h
