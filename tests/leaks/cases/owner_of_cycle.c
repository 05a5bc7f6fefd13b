// expect: direct 48 bytes 1 objects in make_owner < main
// expect: indirect 216 bytes 1 objects in make_node < main
// The node points back at its owner and lies before it in the heap. The owner is still the one to blame.
#include "case.h"

#include <stdlib.h>

static void *volatile earlier;

FRAME static void make_node(void *volatile *owner) {
    void *volatile *node = malloc(216);
    *node = (void *)owner;
    *owner = (void *)node;
}

FRAME static void make_owner(void) {
    make_node(malloc(48));
    USE(0);
}

int main(void) {
    earlier = malloc(216);
    make_owner();
    return 0;
}
