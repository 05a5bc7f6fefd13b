// Loses a block at the bottom of frames of several shapes, each time from a different caller.
#include "program.h"

#include <alloca.h>

FRAME static void inner(size_t size) {
    USE(malloc(size));
}

FRAME static void with_alloca(size_t size) {
    char *room = alloca(size);
    USE(room);
    inner(size);
    USE(room);
}

FRAME static void with_early_return(size_t size) {
    char room[300];
    USE(room);
    if (size == 0)
        return;
    with_alloca(size);
    USE(room);
}

FRAME static void first(void) {
    with_early_return(100);
    USE(1);
}

FRAME static void second(void) {
    with_early_return(200);
    USE(2);
}

int main(void) {
    for (volatile int round = 0; round < 10; round++) {
        first();
        second();
    }
    return 0;
}
