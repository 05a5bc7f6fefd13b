// ending HOW: loses 1234 bytes, and then ends as HOW says.
#include "program.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/time.h>

enum { REFUSED = 77 };

FRAME static void lose(void) {
    USE(malloc(1234));
}

static void raise_again(int number) {
    raise(number);
}

// Large blocks, so that the thread holds the allocator's locks much of the time.
static void *churn(void *unused) {
    for (size_t round = 0;; round++) {
        void *block = malloc(100000 + round % 50 * 40000);
        USE(block);
        free(block);
    }
    return unused;
}

static void *idle(void *unused) {
    for (;;)
        pause();
    return unused;
}

static void add_thread(void *(*run)(void *)) {
    pthread_t thread;
    pthread_create(&thread, NULL, run, NULL);
}

static void by_signal(const char *how) {
    sigset_t signals;
    int ends[2];
    sigemptyset(&signals);
    if (strcmp(how, "term") == 0) {
        kill(getpid(), SIGTERM);
    } else if (strcmp(how, "realtime") == 0) {
        raise(SIGRTMIN + 3);
    } else if (strcmp(how, "abort") == 0) {
        abort();
    } else if (strcmp(how, "crash") == 0) {
        add_thread(idle);
        volatile char *volatile nowhere = NULL;
        *nowhere = 1; // NOLINT(clang-analyzer-core.NullDereference)
    } else if (strcmp(how, "pipe") == 0 && pipe(ends) == 0) {
        signal(SIGPIPE, SIG_DFL);
        close(ends[0]);
        USE(write(ends[1], "", 1));
    } else if (strcmp(how, "restored") == 0) {
        signal(SIGUSR1, signal(SIGUSR1, raise_again));
        raise(SIGUSR1);
    } else if (strcmp(how, "once") == 0) {
        sigaction(SIGUSR2, &(struct sigaction){.sa_handler = raise_again, .sa_flags = SA_RESETHAND}, NULL);
        raise(SIGUSR2);
    } else if (strcmp(how, "suspended") == 0) {
        sigset_t none = signals;
        sigaddset(&signals, SIGTERM);
        sigprocmask(SIG_BLOCK, &signals, NULL);
        raise(SIGTERM);
        sigsuspend(&none);
    } else if (strcmp(how, "busy") == 0) {
        add_thread(churn);
        setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 5000}, NULL);
        churn(NULL);
    } else if (strcmp(how, "kill") == 0) {
        raise(SIGKILL);
    }
}

// Says its pid, and stays until a signal ends it.
static void as_daemon(void) {
    FILE *file = fopen("daemon.new", "w");
    if (!file || daemon(1, 0) != 0)
        abort();
    USE(malloc(55));
    fprintf(file, "%d", getpid());
    fclose(file);
    rename("daemon.new", "daemon.pid");
    sleep(60);
}

int main(int argc, char **argv) {
    const char *how = argv[argc - 1];
    lose();
    by_signal(how);
    if (strcmp(how, "daemon") == 0)
        as_daemon();
    if (strcmp(how, "exit_group") == 0)
        syscall(SYS_exit_group, 0);
    if (strcmp(how, "network") == 0 && unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0)
        return REFUSED;
    if (strcmp(how, "chroot") == 0) {
        if ((geteuid() != 0 && unshare(CLONE_NEWUSER) != 0) || chroot(".") != 0)
            return REFUSED;
        add_thread(idle);
    }
    return 0;
}
