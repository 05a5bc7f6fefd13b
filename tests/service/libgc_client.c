// A client of libgc with a thread, which keeps a list while it drops far more. It prints its heap's size in megabytes.
#define GC_THREADS
#include <gc.h>
#include <pthread.h>
#include <stdio.h>

enum { BLOCK_BYTES = 1000, HELD = 8 * 1024, DROPPED_FOR_EACH = 12 };

static void *keep_list(void *unused) {
    void **list = NULL;
    for (size_t i = 0; i < HELD; i++) {
        void **block = GC_MALLOC(BLOCK_BYTES);
        block[0] = list;
        block[1] = (void *)i;
        list = block;
        for (int j = 0; j < DROPPED_FOR_EACH; j++)
            GC_MALLOC(BLOCK_BYTES);
    }
    size_t left = HELD;
    for (; list && list[1] == (void *)(left - 1); list = list[0])
        left--;
    return left ? (void *)1 : unused;
}

int main(void) {
    GC_INIT();
    pthread_t thread;
    void *damage = NULL;
    if (pthread_create(&thread, NULL, keep_list, NULL) != 0 || keep_list(NULL) || pthread_join(thread, &damage) != 0)
        return 1;
    printf("%zu\n", GC_get_heap_size() >> 20);
    return damage != NULL;
}
