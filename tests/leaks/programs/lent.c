// Leaves the only pointers to blocks with the kernel. With an argument, it ends what seven of them were left for.
#include <aio.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <mqueue.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SCENE __attribute__((noinline)) static void

static bool ends;
static char byte;

static void need(bool truth) {
    if (!truth)
        exit(1);
}

// Each scene has a signal of its own.
static struct sigevent event_of(int scene) {
    return (struct sigevent){.sigev_signo = SIGRTMIN + scene, .sigev_value.sival_ptr = malloc(100 + (size_t)scene)};
}

static void await_signal(int scene) {
    sigset_t set;
    while (sigpending(&set) == 0 && !sigismember(&set, SIGRTMIN + scene))
        usleep(1000);
    if (ends)
        signal(SIGRTMIN + scene, SIG_IGN);
}

SCENE by_signal(int scene) {
    need(sigqueue(getpid(), SIGRTMIN + scene, event_of(scene).sigev_value) == 0);
    await_signal(scene);
}

SCENE by_thread_signal(int scene) {
    need(pthread_sigqueue(pthread_self(), SIGRTMIN + scene, event_of(scene).sigev_value) == 0);
    await_signal(scene);
}

SCENE by_timer(int scene) {
    struct sigevent event = event_of(scene);
    timer_t timer;
    need(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0 &&
         timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL) == 0);
    await_signal(scene);
    need(!ends || timer_delete(timer) == 0);
}

SCENE by_queue(int scene, bool sends, bool closes) {
    char name[32];
    snprintf(name, sizeof name, "/lent-%d", getpid());
    mqd_t queue = mq_open(name, O_CREAT | O_RDWR, 0600, &(struct mq_attr){.mq_maxmsg = 1, .mq_msgsize = 1});
    struct sigevent event = event_of(scene);
    need(mq_unlink(name) == 0 && mq_notify(queue, &event) == 0 && (!sends || mq_send(queue, "", 1, 0) == 0));
    if (sends)
        await_signal(scene);
    need(!closes || mq_close(queue) == 0);
}

SCENE by_request(int scene, int file) {
    static struct aiocb request;
    request = (struct aiocb){.aio_fildes = file, .aio_buf = &byte, .aio_nbytes = 1, .aio_sigevent = event_of(scene)};
    aio_init(&(struct aioinit){.aio_threads = 1, .aio_idle_time = -1});
    need(aio_read(&request) == 0);
    await_signal(scene);
    need(aio_error(&request) == 0);
    request.aio_sigevent.sigev_value.sival_ptr = NULL;
    // libc's thread has a copy on its stack until it ends.
    for (struct stat tasks; stat("/proc/self/task", &tasks) == 0 && tasks.st_nlink > 3;)
        usleep(1000);
}

SCENE by_context(int scene, int file, bool destroys) {
    aio_context_t context = 0;
    struct iocb request = {.aio_data = (uintptr_t)event_of(scene).sigev_value.sival_ptr,
                           .aio_fildes = (unsigned)file,
                           .aio_buf = (uintptr_t)&byte,
                           .aio_nbytes = 1};
    need(syscall(SYS_io_setup, 1, &context) == 0 &&
         syscall(SYS_io_submit, context, 1, &(struct iocb *){&request}) == 1);
    need(!destroys || syscall(SYS_io_destroy, context) == 0);
}

// The call overwrites its argument with the earlier stack.
SCENE by_signal_stack(void) {
    static stack_t stack;
    stack = (stack_t){.ss_sp = malloc(1 << 16), .ss_size = 1 << 16};
    need(syscall(SYS_sigaltstack, &stack, &stack) == 0);
}

int main(int argc, char **argv) {
    ends = argc > 1;
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    int file = open(argv[0], O_RDONLY);
    by_signal_stack();
    by_signal(1);
    by_timer(2);
    by_queue(3, true, false);
    by_queue(4, false, ends);
    // A child inherits neither signals nor registrations, but has not lost these blocks itself.
    if (!ends && fork() == 0)
        exit(0);
    wait(NULL);
    by_thread_signal(5);
    by_request(6, file);
    by_context(7, file, ends);
}
