// Frees a block twice.
#include <stdlib.h>

static void *volatile block;

int main(void) {
    block = malloc(10);
    free(block);
    free(block); // NOLINT(clang-analyzer-unix.Malloc)
    return 0;
}
