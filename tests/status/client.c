// A client of libgc that holds 8 MB, has dropped much more, and waits for its input to end.
#include <gc.h>
#include <stdio.h>
#include <unistd.h>

enum { BLOCK_BYTES = 1000, HELD = 8 * 1024, DROPPED = 5 * HELD };

static void *volatile held;

int main(void) {
    GC_INIT();
    for (int i = 0; i < HELD + DROPPED; i++) {
        void **block = GC_MALLOC(BLOCK_BYTES);
        *block = i < HELD ? held : NULL;
        if (i < HELD)
            held = block;
    }
    GC_gcollect();
    printf("%d\n", getpid());
    fflush(stdout);
    return getchar() != EOF;
}
