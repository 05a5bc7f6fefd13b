// Runtimes with tiny stacks take every signal on an alternate stack, which may have little room to spare.
// Stopping a thread overflows neither the tiny stack, nor the alternate one while a handler is using it.
#include "../hazards/hazard.h"
#include <sys/auxv.h>
#include <ucontext.h>

enum { TINY = 512, LEFT_FREE = 1536 };
static char *signal_stack;
static volatile bool handled;

static void spin(void) {
    __atomic_fetch_add(&stage, 1, __ATOMIC_SEQ_CST);
    while (!churned)
        SYS_CALL(SYS_sched_yield);
}

// It uses nearly all of its stack, for a good while.
static void on_signal(int number) {
    volatile char here = (char)number, *deep = alloca((size_t)((char *)&here - signal_stack) - LEFT_FREE);
    *deep = here;
    SYS_CALL(SYS_nanosleep, &(struct timespec){.tv_nsec = 2000000}, NULL);
    handled = true;
}

static void *run_tiny(void *unused) {
    size_t size = 2 * PAGE + getauxval(AT_MINSIGSTKSZ) / 2;
    char *below_signals = map(LARGE + size, MAP_PRIVATE, -1), *below_tiny = map(LARGE + TINY, MAP_PRIVATE, -1);
    fill(below_signals, LARGE, 1), fill(below_tiny, LARGE, 2);
    REQUIRE(sigaltstack(&(stack_t){.ss_sp = signal_stack = below_signals + LARGE, .ss_size = size}, NULL) == 0);
    ucontext_t home, tiny;
    getcontext(&tiny);
    tiny.uc_stack = (stack_t){.ss_sp = below_tiny + LARGE, .ss_size = TINY};
    tiny.uc_link = &home;
    makecontext(&tiny, spin, 0);
    swapcontext(&home, &tiny);
    if (!intact(below_signals, LARGE, 1) || !intact(below_tiny, LARGE, 2))
        fail("corrupt: below a stack");
    return unused;
}

int main(void) {
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK}, seen;
    REQUIRE(sigaction(SIGUSR1, &action, NULL) == 0);
    pthread_t thread = start(run_tiny, NULL);
    await(1);
    for (int i = 0; i < CHURN_ROUNDS; i++) {
        for (int queued = 0; queued < 8; queued++) {
            pthread_kill(thread, SIGUSR1);
            lose(LARGE, MB / LARGE);
        }
    }
    churned = true;
    join(thread);
    EXPECT(handled && sigaction(SIGUSR1, NULL, &seen) == 0 && sigisemptyset(&seen.sa_mask));
    return finish();
}
