// Preloaded, it tells other libraries that the kernel's pages are FAKE_PAGE_BYTES long.
#include <stdlib.h>
#include <sys/auxv.h>

unsigned long __getauxval(unsigned long type);

unsigned long getauxval(unsigned long type) {
    const char *fake = type == AT_PAGESZ ? getenv("FAKE_PAGE_BYTES") : NULL;
    return fake ? strtoul(fake, NULL, 10) : __getauxval(type);
}
