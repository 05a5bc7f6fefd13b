gleaner_SOURCES += \
	src/command/arguments.c src/command/arguments.h \
	src/command/child.c \
	src/command/fail.c src/command/fail.h \
	src/command/help.c src/command/help.h \
	src/command/launch.c src/command/launch.h \
	src/command/library.c src/command/library.h \
	src/command/main.c \
	src/command/status.c src/command/status.h \
	src/command/verb.h \
	src/inspect/executable.c src/inspect/executable.h
gleaner_LDADD += libcore.la
libdir_from_bindir = `realpath -ms --relative-to='$(bindir)' '$(libdir)'`
gleaner_CPPFLAGS = $(AM_CPPFLAGS) $(DW_CFLAGS) -DGLEANER_VERSION='"$(VERSION)"' \
	-DLIBDIR_FROM_BINDIR="\"$(libdir_from_bindir)\""

# These two read the definitions above, which change when configure is run again.
configured_objects = src/command/gleaner-library.$(OBJEXT) src/command/gleaner-main.$(OBJEXT)
$(configured_objects): config.status

# bash-completion loads a file by the name of its command.
completiondir = $(datadir)/bash-completion/completions
EXTRA_DIST += src/command/completion.bash
INSTALL_DATA_HOOKS += install-completion
UNINSTALL_HOOKS += uninstall-completion
.PHONY: install-completion uninstall-completion
install-completion:
	$(MKDIR_P) '$(DESTDIR)$(completiondir)'
	$(INSTALL_DATA) $(srcdir)/src/command/completion.bash '$(DESTDIR)$(completiondir)/gleaner'
uninstall-completion:
	rm -f '$(DESTDIR)$(completiondir)/gleaner'

include src/status/local.mk
