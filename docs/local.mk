dist_man_MANS += docs/man/gleaner.1 docs/man/gleaner.3
EXTRA_DIST += README.md README docs

# Every page, picture and example is installed, so none has to be listed.
INSTALL_DATA_HOOKS += install-pages
UNINSTALL_HOOKS += uninstall-pages
list_pages = (cd $(srcdir)/docs && find . -type f ! -path './man/*' ! -name local.mk)
api_names = $$(sed -n 's/^GC_API .*\(gleaner_[a-z_]*\)(.*/\1/p' $(srcdir)/include/gleaner.h)

.PHONY: install-pages uninstall-pages
install-pages:
	$(list_pages) | while read -r page; do \
		$(MKDIR_P) '$(DESTDIR)$(docdir)'/"$${page%/*}" && \
		$(INSTALL_DATA) $(srcdir)/docs/"$$page" '$(DESTDIR)$(docdir)'/"$$page" || exit; \
	done
	for name in $(api_names); do echo .so man3/gleaner.3 >'$(DESTDIR)$(man3dir)'/$$name.3 || exit; done
uninstall-pages:
	$(list_pages) | while read -r page; do rm -f '$(DESTDIR)$(docdir)'/"$$page"; done
	for name in $(api_names); do rm -f '$(DESTDIR)$(man3dir)'/$$name.3; done
