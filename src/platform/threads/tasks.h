// The threads of this process, as /proc shows them.
#ifndef GLEANER_PLATFORM_TASKS_H
#define GLEANER_PLATFORM_TASKS_H

#include <stdbool.h>

// Calls `visit` with each thread's id until it returns false. The list is exact only while no thread starts or ends.
// Returns false if it could not be read to its end.
bool tasks_each(bool (*visit)(int id));
// The number of threads at one instant, or 0 if it is unknown.
unsigned tasks_count(void);
// Writes `before`, a number that is not negative, and `after`: the name of a file in /proc. Returns `path`.
enum { PROC_PATH_BYTES = 64 };
const char *proc_path(char path[PROC_PATH_BYTES], const char *before, int number, const char *after);

// True if the thread is gone, or is a main thread that has exited and left others running.
bool task_has_ended(int id);
// How many seccomp filters the calling thread has, or -1 if that cannot be learnt. Before Linux 5.9 it is at most 1.
int task_filter_count(void);
// False after unshare(CLONE_NEWPID), when a child of ours would be the new namespace's init and end it by ending.
bool task_may_have_children(void);
// For a process that is about to lose sight of /proc: notes what the calls above will need. The second is for one that
// may be about to change the namespace of its children.
void tasks_before_chroot(void);
void tasks_forget_namespace(void);
// True if it waits for an event, and not just for a processor or for the kernel's own work.
bool task_is_asleep(int id);
bool task_blocks_signal(int id, int signal);
// True if it blocks the signal, or has yet to take one that was sent to it.
bool task_is_deaf_to(int id, int signal);
// True of the threads that the kernel adds to a process for io_uring, vhost and KVM. They run none of its code.
bool task_is_kernel_worker(int id);

#endif
