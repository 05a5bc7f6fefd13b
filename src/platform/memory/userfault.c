#include "platform/memory/userfault.h"

static bool used;

bool userfault_used_by_program(void) {
    return __atomic_load_n(&used, __ATOMIC_ACQUIRE);
}

void userfault_note_use(void) {
    __atomic_store_n(&used, true, __ATOMIC_RELEASE);
}
