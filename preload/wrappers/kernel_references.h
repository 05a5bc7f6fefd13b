// Pins for the pointers that system calls leave with the kernel, for the wrappers of libc and of syscall(2) alike.
// A value is passed after its call has succeeded, which keeps it in the caller's frame until it is pinned.
#ifndef GLEANER_PRELOAD_WRAPPERS_KERNEL_REFERENCES_H
#define GLEANER_PRELOAD_WRAPPERS_KERNEL_REFERENCES_H

#include <signal.h>
#include <stdint.h>
#include <sys/epoll.h>

// Makes the call by `control`, in order with the other calls on that instance, and pins or unpins its data.
int kernel_refers_by_epoll(int (*control)(int, int, int, struct epoll_event *), int epoll, int operation, int fd,
                           struct epoll_event *event);

// For a leak check, with every signal blocked: unpins what the kernel has let go of without a wrapper seeing it.
void kernel_references_forget_ended(void);
// The part of that which is epoll's: the registrations that ended when a file was closed.
void kernel_references_forget_closed(void);

// A value queued with a signal, for a thread of this process or with thread 0 for the process. The pin lasts until
// some time after that signal has ceased to be pending.
void kernel_refers_by_signal(int thread, int number, uintptr_t value);
// Drops the pins of signals that have been taken. Just after sending one, it would always be found pending.
void kernel_references_before_signal(void);

// Things that will one day send a value as a sigevent says.
enum notifier { NOTIFIER_TIMER, NOTIFIER_BARE_TIMER, NOTIFIER_QUEUE, NOTIFIER_REQUEST, NOTIFIER_LIST };
// Replaces what notifier `id` of that kind holds; with NULL, it holds nothing more.
void kernel_refers_by_notifier(enum notifier kind, uintptr_t id, const struct sigevent *event);
// 1 before a request is pinned, and -1 once libc has taken it. In between, it does not say that it is in progress.
void kernel_references_count_submission(int change);

void kernel_refers_to_signal_stack(const stack_t *stack);

// The words of a request given to io_submit, until an event for it is fetched or its context is destroyed.
void kernel_refers_by_io(uintptr_t context, uintptr_t request, uintptr_t data, uintptr_t buffer);
void kernel_refers_by_io_no_more(uintptr_t request, uintptr_t data);
// Makes the call by `destroy`, and returns its result.
long kernel_references_destroy_io(long (*destroy)(uintptr_t context), uintptr_t context);

#endif
