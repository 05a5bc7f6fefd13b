// Loses 6 MB in blocks that are seldom sampled, and 2 MB in blocks that always are.
#include "kinds.h"

FRAME static void small(void) {
    LOSE(malloc(100));
}

FRAME static void large(void) {
    LOSE(malloc(200000));
}

int main(void) {
    for (int i = 0; i < 60000; i++)
        small();
    for (int i = 0; i < 10; i++)
        large();
    scrub();
    return 0;
}
