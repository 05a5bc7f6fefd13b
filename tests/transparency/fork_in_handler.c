// A program with one thread may fork in a signal handler, as supervisors do, whatever the signal interrupted.
// Here that is often a collection, or malloc with a lock held. Parent and child both carry on.
#include "../hazards/hazard.h"
#include <sys/time.h>

enum { FORKS = 150, MICROSECONDS = 300 };
static volatile sig_atomic_t forks, is_child;

static void arm(void) {
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = MICROSECONDS}, NULL);
}

static void on_alarm(int number) {
    (void)number;
    int saved = errno, child = fork(), status = 0;
    is_child = child == 0;
    if (child != 0 && (waitpid(child, &status, 0) != child || status != 0))
        failures++;
    if (child != 0 && ++forks < FORKS)
        arm();
    errno = saved;
}

int main(void) {
    void *kept = make(MEDIUM, 1);
    REQUIRE(sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm, .sa_flags = SA_RESTART}, NULL) == 0);
    arm();
    while (forks < FORKS && !is_child)
        abandon(malloc(LARGE));
    if (is_child) {
        lose(LARGE, 4);
        _exit(!intact(kept, MEDIUM, 1));
    }
    churn();
    verify(kept, MEDIUM, 1, "local");
    return finish();
}
