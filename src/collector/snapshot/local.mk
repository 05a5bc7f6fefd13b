libcore_la_SOURCES += \
	src/collector/snapshot/collapse.c src/collector/snapshot/collapse.h \
	src/collector/snapshot/copy.c src/collector/snapshot/copy.h \
	src/collector/snapshot/verdicts.c src/collector/snapshot/verdicts.h \
	src/collector/snapshot/snapshot.c src/collector/snapshot/snapshot.h \
	src/collector/snapshot/uncopied.c src/collector/snapshot/uncopied.h
