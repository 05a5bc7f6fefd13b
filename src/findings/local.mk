# What a watched process, the reporter and the command agree on.
libcore_la_SOURCES += \
	src/findings/findings.h \
	src/findings/growth.h \
	src/findings/lsan_options.c src/findings/lsan_options.h \
	src/findings/notices.h \
	src/findings/selection.c src/findings/selection.h \
	src/findings/channel.c src/findings/channel.h
