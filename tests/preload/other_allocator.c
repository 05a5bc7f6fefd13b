// Mixes the standard calls with those of whichever allocator it is linked with, and loses 777 bytes through the latter.
#include <dlfcn.h>
#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WEAK __attribute__((weak))
WEAK void *mallocx(size_t size, int flags), *rallocx(void *block, size_t size, int flags);
WEAK size_t xallocx(void *block, size_t size, size_t extra, int flags), nallocx(size_t size, int flags),
    sallocx(void *block, int flags);
WEAK void sdallocx(void *block, size_t size, int flags);
WEAK void *tc_malloc(size_t size), *mi_malloc(size_t size), *mi_zalloc(size_t size);
WEAK void tc_free_sized(void *block, size_t size), mi_free(void *block);
WEAK void MallocExtension_MarkThreadBusy(void);
WEAK size_t tc_malloc_size(void *block), mi_usable_size(void *block);
#ifdef RARE
void *mi_rezalloc(void *block, size_t size);
#endif

enum { ALIGN_256 = 8, ZERO = 0x40, FIRST_ARENA = 1 << 20 };

static void *volatile lost;

#define NEED(truth) ((truth) ? (void)0 : exit(10 + __LINE__))

static void use_jemalloc(bool with_arena) {
    for (size_t size = 1; size < 300000; size += size / 8 + 1) {
        char *block = mallocx(size, 0);
        NEED(nallocx(size, 0) >= size && sallocx(block, 0) >= nallocx(size, 0) && xallocx(block, size, 0, 0) >= size);
        memset(block, 1, sallocx(block, 0));
        block = rallocx(block, 3 * size + 64, ALIGN_256 | ZERO);
        NEED((uintptr_t)block % 256 == 0 && block[size - 1] == 1 && block[3 * size + 63] == 0);
        free(block);
        sdallocx(malloc(size), size, 0);
    }
    ((__typeof__(sdallocx) *)dlsym(RTLD_DEFAULT, "sdallocx"))(malloc(5), 5, 0);
    if (with_arena)
        free(realloc(mallocx(100, FIRST_ARENA), 200));
    lost = mallocx(777, 0);
}

int main(int argc, char **argv) {
    (void)argv;
    if (mallocx) {
        use_jemalloc(argc > 1);
    } else if (tc_malloc) {
        void *block = malloc(100);
        NEED(tc_malloc_size(block) >= 100);
        tc_free_sized(block, 100);
        free(tc_malloc(100));
        MallocExtension_MarkThreadBusy();
        lost = tc_malloc(777);
    } else if (mi_malloc) {
        void *block = malloc(100);
#ifdef RARE
        block = mi_rezalloc(block, 200);
#endif
        NEED(mi_usable_size(block) >= 100);
        mi_free(block);
        free(mi_zalloc(100));
        if (argc > 1)
            mi_free(((void *(*)(size_t))dlsym(RTLD_DEFAULT, "mi_zalloc_small"))(100));
        lost = mi_malloc(777);
    } else {
        puts(dlsym(RTLD_DEFAULT, "sdallocx") ? "some" : "none");
    }
    lost = NULL;
    return 0;
}
