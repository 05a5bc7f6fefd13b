// The waits that fail with EINTR whenever a handler runs. Each goes through libc, so it stays a cancellation point.
#include "resume.h"

#include "platform/elf/symbols.h"

#include <aio.h>
#include <netdb.h>
#include <poll.h>
#include <semaphore.h>
#include <sys/epoll.h>
#include <sys/msg.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <threads.h>
#include <unistd.h>

// Defines `name` to pass the arguments on. They may use the four macros below.
#define WAIT_UNLESS(interrupted, type, name, parameters, ...)                                                          \
    WRAPPER type name parameters {                                                                                     \
        __attribute__((unused)) struct deadline deadline = DEADLINE_INIT;                                              \
        __attribute__((unused)) sigset_t spare;                                                                        \
        return RESUME_IF(interrupted, ((type(*) parameters)NEXT_ADDRESS(#name))(__VA_ARGS__), true);                   \
    }
#define WAIT(...) WAIT_UNLESS(FAILED_WITH_EINTR, __VA_ARGS__)
#define MS(timeout) deadline_ms(&deadline, timeout)
#define TIMESPEC(timeout) deadline_timespec(&deadline, timeout)
#define TIMEVAL(timeout) deadline_update_timeval(&deadline, timeout)
#define MASK(set) mask_without_stop(set, &spare)

typedef const struct timespec *span;

// clang-format off
WAIT(int, poll, (struct pollfd *fds, nfds_t count, int timeout), fds, count, MS(timeout))
WAIT(int, __poll_chk, (struct pollfd *fds, nfds_t count, int timeout, size_t room), fds, count, MS(timeout), room)
WAIT(int, ppoll, (struct pollfd *fds, nfds_t count, span timeout, const sigset_t *mask),
     fds, count, TIMESPEC(timeout), MASK(mask))
WAIT(int, __ppoll_chk, (struct pollfd *fds, nfds_t count, span timeout, const sigset_t *mask, size_t room),
     fds, count, TIMESPEC(timeout), MASK(mask), room)
WAIT(int, select, (int count, fd_set *in, fd_set *out, fd_set *odd, struct timeval *timeout),
     count, in, out, odd, TIMEVAL(timeout))
WAIT(int, pselect, (int count, fd_set *in, fd_set *out, fd_set *odd, span timeout, const sigset_t *mask),
     count, in, out, odd, TIMESPEC(timeout), MASK(mask))
WAIT(int, epoll_wait, (int fd, struct epoll_event *events, int room, int timeout), fd, events, room, MS(timeout))
WAIT(int, epoll_pwait, (int fd, struct epoll_event *events, int room, int timeout, const sigset_t *mask),
     fd, events, room, MS(timeout), MASK(mask))
WAIT(int, epoll_pwait2, (int fd, struct epoll_event *events, int room, span timeout, const sigset_t *mask),
     fd, events, room, TIMESPEC(timeout), MASK(mask))

WAIT(int, nanosleep, (span duration, struct timespec *left), TIMESPEC(duration), left)
WAIT_UNLESS(result == -1, int, thrd_sleep, (span duration, struct timespec *left), TIMESPEC(duration), left)

WAIT(int, pause, (void), )
WAIT(int, sigsuspend, (const sigset_t *mask), MASK(mask))
WAIT(int, __sigpause, (int signal_or_mask, int is_signal), signal_or_mask, is_signal)
WAIT(int, __xpg_sigpause, (int number), number)
WAIT(int, sigwaitinfo, (const sigset_t *set, siginfo_t *info), MASK(set), info)
WAIT(int, sigtimedwait, (const sigset_t *set, siginfo_t *info, span timeout), MASK(set), info, TIMESPEC(timeout))

WAIT(int, sem_timedwait, (sem_t *semaphore, span end), semaphore, end)
WAIT(int, sem_clockwait, (sem_t *semaphore, clockid_t clock, span end), semaphore, clock, end)
WAIT(int, semop, (int id, struct sembuf *operations, size_t count), id, operations, count)
WAIT(int, semtimedop, (int id, struct sembuf *operations, size_t count, span timeout),
     id, operations, count, TIMESPEC(timeout))
WAIT(ssize_t, msgrcv, (int id, void *message, size_t size, long kind, int flags), id, message, size, kind, flags)
WAIT(int, msgsnd, (int id, const void *message, size_t size, int flags), id, message, size, flags)

WAIT(int, aio_suspend, (const struct aiocb *const list[], int count, span timeout), list, count, TIMESPEC(timeout))
WAIT(int, aio_suspend64, (const struct aiocb64 *const list[], int count, span timeout), list, count, TIMESPEC(timeout))
WAIT_UNLESS(result == EAI_INTR, int, gai_suspend, (const struct gaicb *const list[], int count, span timeout),
            list, count, TIMESPEC(timeout))
// clang-format on

WRAPPER int clock_nanosleep(clockid_t clock, int flags, span time, struct timespec *left) {
    // Setting the date does not move a relative sleep.
    struct deadline deadline = {.clock = clock == CLOCK_REALTIME ? CLOCK_MONOTONIC : clock};
    return RESUME_IF(result == EINTR,
                     NEXT(clock_nanosleep)(clock, flags, flags & TIMER_ABSTIME ? time : TIMESPEC(time), left), true);
}

// libc's sleep and usleep do not say exactly how much time is left, so these two are built on nanosleep.
static int sleep_for(struct timespec *time) {
    struct deadline deadline = DEADLINE_INIT;
    return RESUME(NEXT(nanosleep)(TIMESPEC(time), time));
}

WRAPPER unsigned sleep(unsigned seconds) {
    struct timespec time = {seconds, 0};
    return sleep_for(&time) == 0 ? 0 : (unsigned)time.tv_sec;
}

WRAPPER int usleep(useconds_t microseconds) {
    struct timespec time = deadline_split((int64_t)microseconds * 1000);
    return sleep_for(&time);
}
