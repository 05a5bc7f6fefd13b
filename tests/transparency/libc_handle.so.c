// A library that asks for the "real" function, and comes after the preload.
#include <dlfcn.h>

void find_next(const char *name, void **found);

void find_next(const char *name, void **found) {
    *found = dlsym(RTLD_NEXT, name);
}
