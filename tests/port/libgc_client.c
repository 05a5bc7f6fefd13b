// Allocates once from the libgc that its argument names.
#include <dlfcn.h>
#include <stddef.h>

int main(int argc, char **argv) {
    void *library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : NULL;
    void *(*allocate)(size_t) = library ? dlsym(library, "GC_malloc") : NULL;
    return allocate && allocate(1) ? 0 : 2;
}
