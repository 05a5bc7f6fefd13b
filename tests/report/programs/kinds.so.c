// A library with a private function and a versioned one. It is linked with kinds.map.
#include "kinds.h"

FRAME static void *take(size_t size) {
    void *block = malloc(size);
    LOSE(block);
    return block;
}

void *library_open(size_t size) {
    scrub();
    void *block = take(size);
    LOSE(block);
    return block;
}

void *versioned_2(size_t size) {
    void *block = malloc(size);
    LOSE(block);
    return block;
}
__asm__(".symver versioned_2, library_versioned@@KINDS_2");
