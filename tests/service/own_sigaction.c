// A program may define sigaction, and pass each call on to the next __sigaction, as Erlang's virtual machine does.
#include <dlfcn.h>
#include <signal.h>

static volatile sig_atomic_t calls, handled;

int sigaction(int number, const struct sigaction *action, struct sigaction *old) {
    __typeof__(sigaction) *next = (__typeof__(sigaction) *)dlsym(RTLD_NEXT, "__sigaction");
    return ++calls == 1 ? next(number, action, old) : -1;
}

static void handle(int number) {
    handled = number;
}

int main(void) {
    return sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handle}, 0) || raise(SIGUSR1) || handled != SIGUSR1;
}
