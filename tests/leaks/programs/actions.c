// Prints every signal's action as a program sees it, at the start and after each way of setting one.
#include "program.h"

#include <signal.h>

static void handle(int number) {
    USE(number);
}

static const char *name_of(sighandler_t handler) {
    return handler == SIG_DFL ? "default" : handler == SIG_IGN ? "ignored" : handler == handle ? "handled" : "unknown";
}

static void show(int number) {
    struct sigaction action;
    if (sigaction(number, NULL, &action) == 0)
        printf("%d: %s, flags %x, blocks %d\n", number, name_of(action.sa_handler), (unsigned)action.sa_flags,
               sigismember(&action.sa_mask, SIGHUP));
}

int main(void) {
    for (int number = 1; number < NSIG; number++) {
        show(number);
        sighandler_t first = signal(number, handle);
        if (first == SIG_ERR)
            continue;
        puts(name_of(first));
        puts(name_of(signal(number, SIG_DFL)));
        show(number);
        puts(name_of(sysv_signal(number, handle)));
        show(number);
        raise(number);
        show(number);
        struct sigaction action = {.sa_handler = SIG_DFL, .sa_flags = SA_NODEFER};
        sigaddset(&action.sa_mask, SIGHUP);
        sigaction(number, &action, NULL);
        show(number);
    }
    return 0;
}
