// Leaks one block from three calls deep, in code that signs its return addresses where the architecture can.
#include "machine.h"

#include <stdlib.h>

static void *volatile block;

MACHINE_SIGNED __attribute__((noinline)) static void inner(void) {
    block = malloc(72);
    block = NULL;
}

// Not signed, so the walk must go from one kind of frame to the other and back.
__attribute__((noinline)) static void middle(void) {
    inner();
    block = NULL;
}

MACHINE_SIGNED __attribute__((noinline)) static void outer(void) {
    middle();
    block = NULL;
}

MACHINE_SIGNED int main(void) {
    outer();
    return block != NULL;
}
