// Tracers, libfaketime and programs themselves replace functions of libc with ones that allocate or take locks.
// Neither malloc nor a collection calls them.
#include "../hazards/hazard.h"

#define REPLACE(name)                                                                                                  \
    void replaced_##name(void) __asm__(#name);                                                                         \
    void replaced_##name(void) {                                                                                       \
        SYS_CALL(SYS_write, STDERR_FILENO, #name " was called\n", sizeof #name " was called");                         \
        SYS_CALL(SYS_exit_group, 1);                                                                                   \
    }

REPLACE(clock_gettime)
REPLACE(getauxval)
REPLACE(clone)
REPLACE(memchr)
REPLACE(memcmp)
REPLACE(memmove)
REPLACE(strlen)
REPLACE(strncmp)

int main(void) {
    void *kept = make(MEDIUM, 1);
    pthread_t thread = start(churner, NULL);
    while (!churned)
        usleep(1000);
    join(thread);
    verify(kept, MEDIUM, 1, "local");
    return finish();
}
