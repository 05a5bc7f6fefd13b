// Stand-ins for the functions that test programs call and glibc 2.28 lacks. scripts/old-glibc includes it in each.
#ifndef GLEANER_TESTS_PORT_OLD_GLIBC_H
#define GLEANER_TESTS_PORT_OLD_GLIBC_H

#include "../../src/platform/compat.h"

#include <pthread.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <time.h>

static inline void closefrom(int first) {
    if (syscall(SYS_close_range, first, ~0U, 0) != 0)
        for (long limit = sysconf(_SC_OPEN_MAX); first < limit; first++)
            close(first);
}

static inline int tgkill(pid_t process, pid_t thread, int signal) {
    return (int)syscall(SYS_tgkill, process, thread, signal);
}

static inline struct mallinfo2 mallinfo2(void) {
    struct mallinfo narrow = mallinfo();
    return (struct mallinfo2){.arena = (unsigned)narrow.arena,
                              .hblkhd = (unsigned)narrow.hblkhd,
                              .uordblks = (unsigned)narrow.uordblks,
                              .fordblks = (unsigned)narrow.fordblks};
}

static inline int epoll_pwait2(int epoll, struct epoll_event *events, int most, const struct timespec *timeout,
                               const sigset_t *mask) {
    return (int)syscall(SYS_epoll_pwait2, epoll, events, most, timeout, mask, _NSIG / 8);
}

static inline int sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *deadline) {
    const long second = 1000000000;
    struct timespec now, real;
    clock_gettime(clock, &now);
    clock_gettime(CLOCK_REALTIME, &real);
    long end = (deadline->tv_sec - now.tv_sec + real.tv_sec) * second + deadline->tv_nsec - now.tv_nsec + real.tv_nsec;
    return sem_timedwait(semaphore, &(struct timespec){end / second, end % second});
}

// The new thread inherits the mask instead.
static inline int pthread_attr_setsigmask_np(pthread_attr_t *attributes, const sigset_t *mask) {
    (void)attributes;
    return pthread_sigmask(SIG_SETMASK, mask, NULL);
}

#endif
