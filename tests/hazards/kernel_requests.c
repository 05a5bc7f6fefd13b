// Every other way to leave a block with a request, a timer or a signal: the large-file forms, lists, and syscall(2).
// The block survives until the signal brings it back.
#include "hazard.h"
#include <aio.h>

static const char *const names[] = {"aio_read",          "aio_read64",  "aio_write64",  "aio_fsync",
                                    "aio_fsync64",       "lio_listio",  "lio_listio64", "rt_sigqueueinfo",
                                    "rt_tgsigqueueinfo", "timer_create"};
enum { REQUESTS = 7 };
static struct aiocb requests[REQUESTS];
static int timer;

static long hand_over(int way, struct sigevent *event) {
    static char byte;
    struct aiocb *request = &requests[way % REQUESTS];
    siginfo_t info = {.si_code = SI_QUEUE, .si_value = event->sigev_value};
    if (way < REQUESTS)
        *request = (struct aiocb){.aio_fildes = scratch_file(1),
                                  .aio_lio_opcode = LIO_READ,
                                  .aio_buf = &byte,
                                  .aio_nbytes = 1,
                                  .aio_sigevent = way < 5 ? *event : (struct sigevent){.sigev_notify = SIGEV_NONE}};
    switch (way) {
    case 0:
        return aio_read(request);
    case 1:
        return aio_read64((struct aiocb64 *)request);
    case 2:
        return aio_write64((struct aiocb64 *)request);
    case 3:
        return aio_fsync(O_SYNC, request);
    case 4:
        return aio_fsync64(O_SYNC, (struct aiocb64 *)request);
    case 5:
        return lio_listio(LIO_NOWAIT, &request, 1, event);
    case 6:
        return lio_listio64(LIO_NOWAIT, &(struct aiocb64 *){(struct aiocb64 *)request}, 1, event);
    case 7:
        return syscall(SYS_rt_sigqueueinfo, getpid(), event->sigev_signo, &info);
    case 8:
        return syscall(SYS_rt_tgsigqueueinfo, getpid(), gettid(), event->sigev_signo, &info);
    default:
        return syscall(SYS_timer_create, CLOCK_MONOTONIC, event, &timer);
    }
}

static sigset_t only(int way) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGRTMIN + way);
    return set;
}

APART void plant(int way) {
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN + way};
    event.sigev_value.sival_ptr = make(MEDIUM, way);
    REQUIRE(hand_over(way, &event) == 0);
    for (sigset_t pending; way < REQUESTS && sigpending(&pending) == 0 && !sigismember(&pending, SIGRTMIN + way);)
        usleep(1000);
    // Now only the queued signal has it.
    if (way < REQUESTS)
        requests[way].aio_sigevent.sigev_value.sival_ptr = NULL;
}

int main(void) {
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    for (int way = 0; way < COUNT(names); way++)
        plant(way);
    churn();
    REQUIRE(syscall(SYS_timer_settime, timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL) == 0);
    for (int way = 0; way < COUNT(names); way++) {
        sigset_t one = only(way);
        siginfo_t info;
        REQUIRE(sigwaitinfo(&one, &info) == SIGRTMIN + way);
        verify(info.si_value.sival_ptr, MEDIUM, way, names[way]);
        EXPECT(way >= REQUESTS || aio_return64((struct aiocb64 *)&requests[way]) >= 0);
    }
    EXPECT(syscall(SYS_timer_delete, timer) == 0);
    return finish();
}
