// Frees a block twice.
#include "program.h"

static void *volatile block;

FRAME static void make(void) {
    block = malloc(40);
}

FRAME static void release(void) {
    free(block);
    USE(0);
}

FRAME static void release_again(void) {
    free(block);
    USE(1);
}

int main(void) {
    make();
    release();
    release_again();
    return 0;
}
