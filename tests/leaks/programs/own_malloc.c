// Defines malloc, and loses 100 bytes. It allocates from an array, or with FORWARD passes each call on.
#include "program.h"

#include <dlfcn.h>

#ifdef FORWARD
void *malloc(size_t size) {
    return ((void *(*)(size_t))dlsym(RTLD_NEXT, "malloc"))(size);
}
#else
static _Alignas(16) char arena[1 << 22];
static size_t used;

void *malloc(size_t size) {
    used += (size + 15) / 16 * 16;
    return arena + used - (size + 15) / 16 * 16;
}

void *calloc(size_t count, size_t size) {
    return malloc(count * size);
}

void *realloc(void *old, size_t size) {
    return old ? memmove(malloc(size), old, size) : malloc(size);
}

void free(void *block) {
    USE(block);
}
#endif

int main(void) {
    USE(malloc(100));
    return 0;
}
