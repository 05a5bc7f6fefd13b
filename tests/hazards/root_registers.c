// Optimised inner loops hold pointers in registers, copy them through vector registers and spill below the stack top.
// Blocks survive while a running thread that never calls malloc holds them only there.
#include "hazard.h"

static const char *const names[MACHINE_PLACES] = {MACHINE_PLACE_NAMES};
static void *volatile slots[COUNT(names)];

// Empties the slots into the named places, spins from stage 1 to stage 2, and puts the pointers back.
APART void *spin(void *unused) {
    machine_hold_pointers(slots, &stage);
    return unused;
}

APART void plant(void) {
    for (int i = 0; i < COUNT(slots); i++)
        slots[i] = make(MEDIUM, i);
}

int main(void) {
    plant();
    scrub();
    pthread_t spinner = start(spin, NULL);
    await(1);
    churn();
    advance();
    join(spinner);
    for (int i = 0; i < COUNT(slots); i++)
        verify(slots[i], MEDIUM, i, names[i]);
    return finish();
}
