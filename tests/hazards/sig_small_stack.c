// Old crash handlers register an alternate stack of 2 KB, once the minimum, which today's vector state overflows.
// They never run, so the program works. It still does when its threads are stopped.
#include "hazard.h"

enum { OLD_MINIMUM = 2048, AARCH64_MINIMUM = 5120 };

static void *bystander(void *unused) {
    char *area = make(5 * PAGE, 1);
    REQUIRE(sigaltstack(&(stack_t){.ss_sp = area + 3 * PAGE, .ss_size = OLD_MINIMUM}, NULL) == 0 ||
            sigaltstack(&(stack_t){.ss_sp = area + 3 * PAGE, .ss_size = AARCH64_MINIMUM}, NULL) == 0);
    advance();
    while (!churned)
        usleep(1000);
    if (!intact(area, 3 * PAGE, 1))
        fail("corrupt: below a small alternate stack");
    return unused;
}

int main(void) {
    pthread_t thread = start(bystander, NULL);
    await(1);
    churner(NULL);
    join(thread);
    return finish();
}
