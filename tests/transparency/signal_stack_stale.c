// A thread sets a signal stack for a crash handler, and later gives the memory to other uses without saying so.
// It never crashes, so nothing is ever written there.
#include "../hazards/hazard.h"

static void on_crash(int number) {
    _exit(number);
}

static void *reuse(void *bare) {
    char *area = map(LARGE, MAP_PRIVATE, -1);
    stack_t stack = {.ss_sp = area, .ss_size = LARGE};
    REQUIRE((bare ? syscall(SYS_sigaltstack, &stack, NULL) : sigaltstack(&stack, NULL)) == 0);
    fill(area, LARGE, 1);
    advance();
    while (!churned)
        usleep(1000);
    if (!intact(area, LARGE, 1))
        fail("corrupt: a former signal stack");
    return NULL;
}

int main(void) {
    REQUIRE(sigaction(SIGSEGV, &(struct sigaction){.sa_handler = on_crash, .sa_flags = SA_ONSTACK}, NULL) == 0);
    pthread_t first = start(reuse, NULL), second = start(reuse, &first);
    await(2);
    churner(NULL);
    join(first), join(second);
    return finish();
}
