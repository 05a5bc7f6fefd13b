// The functions of libc that leave a pointer with the kernel.
#include "kernel_references.h"
#include "resume.h"

#include "collector/collector.h"
#include "platform/elf/symbols.h"
#include "platform/os.h"
#include "platform/process/kernel_state.h"

#include <aio.h>
#include <mqueue.h>
#include <pthread.h>

WRAPPER int sigaltstack(const stack_t *stack, stack_t *old) {
    stack_t given = stack ? *stack : (stack_t){0}; // `old` may be the same structure.
    int outcome = NEXT(sigaltstack)(stack, old);
    if (outcome == 0 && stack)
        kernel_refers_to_signal_stack(&given);
    return outcome;
}

WRAPPER int sigqueue(pid_t process, int number, const union sigval value) {
    kernel_references_before_signal();
    int outcome = NEXT(sigqueue)(process, number, value);
    if (outcome == 0 && process == os_process_id())
        kernel_refers_by_signal(0, number, (uintptr_t)value.sival_ptr);
    return outcome;
}

WRAPPER int pthread_sigqueue(pthread_t thread, int number, const union sigval value) {
    int id = thread_id_of(thread); // Afterwards the thread may be gone.
    kernel_references_before_signal();
    int error = NEXT(pthread_sigqueue)(thread, number, value);
    if (!error)
        kernel_refers_by_signal(id, number, (uintptr_t)value.sival_ptr);
    return error;
}

WRAPPER int timer_create(clockid_t clock, struct sigevent *event, timer_t *timer) {
    int outcome = NEXT(timer_create)(clock, event, timer);
    if (outcome == 0)
        kernel_refers_by_notifier(NOTIFIER_TIMER, (uintptr_t)*timer, event);
    return outcome;
}

WRAPPER int timer_delete(timer_t timer) {
    // First, because once the timer is deleted another thread may be given its id.
    kernel_refers_by_notifier(NOTIFIER_TIMER, (uintptr_t)timer, NULL);
    return NEXT(timer_delete)(timer);
}

WRAPPER int mq_notify(mqd_t queue, const struct sigevent *event) {
    // libc copies the attributes into a block of its own, whose address only the kernel is told.
    if (event && event->sigev_notify == SIGEV_THREAD && event->sigev_notify_attributes)
        collector_stop_reclaiming("mq_notify was given thread attributes, which only the kernel points to");
    int outcome = NEXT(mq_notify)(queue, event);
    if (outcome == 0)
        kernel_refers_by_notifier(NOTIFIER_QUEUE, (uintptr_t)queue, event);
    return outcome;
}

// libc points to a request while it is in progress. After that only the signal that announces it may do so, so it is
// pinned until the program fetches its result. It is pinned first, as it may be finished before the call returns.
static int submitted(struct aiocb *request, int outcome) {
    kernel_references_count_submission(-1);
    if (outcome != 0)
        kernel_refers_by_notifier(NOTIFIER_REQUEST, (uintptr_t)request, NULL);
    return outcome;
}

static struct aiocb *pinned(struct aiocb *request) {
    kernel_references_count_submission(1);
    kernel_refers_by_notifier(NOTIFIER_REQUEST, (uintptr_t)request, &request->aio_sigevent);
    return request;
}

WRAPPER int aio_read(struct aiocb *request) {
    return submitted(request, NEXT(aio_read)(pinned(request)));
}

WRAPPER int aio_write(struct aiocb *request) {
    return submitted(request, NEXT(aio_write)(pinned(request)));
}

WRAPPER int aio_fsync(int operation, struct aiocb *request) {
    return submitted(request, NEXT(aio_fsync)(operation, pinned(request)));
}

WRAPPER int lio_listio(int mode, struct aiocb *const list[], int count, struct sigevent *event) {
    int requests = 0;
    for (int i = 0; i < count; i++) {
        if (list[i] && list[i]->aio_lio_opcode != LIO_NOP) {
            kernel_refers_by_notifier(NOTIFIER_LIST, (uintptr_t)pinned(list[i]), mode == LIO_NOWAIT ? event : NULL);
            requests++;
        }
    }
    int outcome = NEXT(lio_listio)(mode, list, count, event);
    kernel_references_count_submission(-requests);
    return outcome;
}

WRAPPER ssize_t aio_return(struct aiocb *request) {
    kernel_refers_by_notifier(NOTIFIER_REQUEST, (uintptr_t)request, NULL);
    kernel_refers_by_notifier(NOTIFIER_LIST, (uintptr_t)request, NULL);
    return NEXT(aio_return)(request);
}

// The large-file forms take the same structure under another name.
WRAPPER int aio_read64(struct aiocb64 *request) {
    return aio_read((struct aiocb *)request);
}

WRAPPER int aio_write64(struct aiocb64 *request) {
    return aio_write((struct aiocb *)request);
}

WRAPPER int aio_fsync64(int operation, struct aiocb64 *request) {
    return aio_fsync(operation, (struct aiocb *)request);
}

WRAPPER int lio_listio64(int mode, struct aiocb64 *const list[], int count, struct sigevent *event) {
    return lio_listio(mode, (struct aiocb *const *)list, count, event);
}

WRAPPER ssize_t aio_return64(struct aiocb64 *request) {
    return aio_return((struct aiocb *)request);
}
