// expect: direct 300000 bytes 1 objects in lose < main
// expect: indirect 5000 bytes 1 objects in lose < main
// expect: direct 4000 bytes 1 objects in lose < main
// Random data is full of words that would point deep into a big block but for their top bits. A real tagged pointer is
// near the start, and an untagged one counts anywhere.
#include "case.h"

#include <stdint.h>
#include <stdlib.h>

#define TAG ((uintptr_t)0xbeef << 48)

static volatile uintptr_t words[3];

static uintptr_t inside(const volatile void *block, size_t offset) {
    return (uintptr_t)block + offset;
}

FRAME static void lose(void) {
    volatile uintptr_t *big = malloc(300000);
    words[0] = inside(big, 70000) | TAG;
    big[0] = inside(malloc(4000), 1000) | TAG;
    big[1] = (uintptr_t)malloc(5000) | TAG;
}

int main(void) {
    lose();
    words[1] = inside(malloc(300000), 16) | TAG;
    words[2] = inside(malloc(300000), 70001);
    return 0;
}
