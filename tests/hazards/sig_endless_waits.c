// Threads that wait with no timeout for a signal, a message or a semaphore.
// Collections do not wake them, but the program's own signal still does, and so does cancellation.
#include "hazard.h"
#include <poll.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/syscall.h>

static const char *const names[] = {"pause",
                                    "sigsuspend",
                                    "sigwaitinfo",
                                    "poll",
                                    "msgrcv",
                                    "nanosleep",
                                    "read",
                                    "semop",
                                    "msgsnd",
                                    "__sigpause",
                                    "__xpg_sigpause",
                                    "syscall(SYS_msgrcv)",
                                    "syscall(SYS_rt_sigsuspend)",
                                    "syscall(SYS_pause)"};
enum { CANCELLABLE = 7 };
int __sigpause(int, int), __xpg_sigpause(int);
static int queue, full_queue, semaphores, ends[2];
static bool woken[COUNT(names)];

static void ignore(int number) {
    (void)number;
}

static long wait_in(int call) {
    sigset_t set;
    sigemptyset(&set);
    switch (call) {
    case 0:
        return pause();
    case 1:
        return sigsuspend(&set);
    case 2:
        return sigaddset(&set, SIGUSR2), sigwaitinfo(&set, NULL);
    case 3:
        return poll(NULL, 0, -1);
    case 4:
        return msgrcv(queue, &(long[2]){0}, 1, 0, 0);
    case 5:
        return nanosleep(&(struct timespec){INT64_MAX, 0}, NULL);
    case 6:
        return read(ends[0], &set, 1);
    case 7:
        return semop(semaphores, &(struct sembuf){.sem_op = -1}, 1);
    case 8:
        return msgsnd(full_queue, &(long[2]){1}, 1, 0);
    case 9:
        return __sigpause(SIGUSR1, true);
    case 10:
        return __xpg_sigpause(SIGUSR1);
    case 11:
        return syscall(SYS_msgrcv, queue, &(long[2]){0}, 1, 0, 0);
    case 12:
        return syscall(SYS_rt_sigsuspend, &set, 8);
    default:
        return syscall(MACHINE_PAUSE_CALL, NULL, 0, NULL, NULL);
    }
}

static void *waiter(void *argument) {
    int call = (intptr_t)argument;
    long result = wait_in(call);
    if (!churned || result != -1 || errno != EINTR)
        fail("%s: %ld (%m)", names[call], result);
    __atomic_store_n(&woken[call], true, __ATOMIC_SEQ_CST);
    return NULL;
}

int main(void) {
    REQUIRE(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = ignore}, NULL) == 0 && pipe(ends) == 0);
    REQUIRE((queue = msgget(IPC_PRIVATE, 0600)) >= 0 && (semaphores = semget(IPC_PRIVATE, 1, 0600)) >= 0);
    REQUIRE((full_queue = msgget(IPC_PRIVATE, 0600)) >= 0);
    while (msgsnd(full_queue, &(long[2]){1}, 1, IPC_NOWAIT) == 0)
        continue;
    pthread_t signalled[COUNT(names)], cancelled[CANCELLABLE];
    for (intptr_t i = 0; i < COUNT(signalled); i++)
        signalled[i] = start(waiter, (void *)i);
    for (intptr_t i = 0; i < COUNT(cancelled); i++)
        cancelled[i] = start(waiter, (void *)i);
    churner(NULL);
    for (int i = 0; i < COUNT(cancelled); i++) {
        REQUIRE(pthread_cancel(cancelled[i]) == 0);
        if (join(cancelled[i]) != PTHREAD_CANCELED)
            fail("%s was not cancelled", names[i]);
    }
    for (int i = 0; i < COUNT(signalled); i++) {
        // Repeated, because a thread may not have got back into its call yet.
        while (!__atomic_load_n(&woken[i], __ATOMIC_SEQ_CST))
            pthread_kill(signalled[i], SIGUSR1), usleep(1000);
        join(signalled[i]);
    }
    msgctl(queue, IPC_RMID, NULL);
    msgctl(full_queue, IPC_RMID, NULL);
    semctl(semaphores, 0, IPC_RMID);
    return finish();
}
