#include "platform/process/kernel_state.h"

#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/sys.h"
#include "platform/threads/tasks.h"

#include <time.h>

struct epoll_visit {
    void (*visit)(uint64_t data, void *context);
    void *context;
};

static void visit_registration(const char *line, void *context) {
    const struct epoll_visit *outer = context;
    uint64_t data;
    if (line_number_after(line, "data:", 16, &data))
        outer->visit(data, outer->context);
}

bool epoll_each(int epoll, void (*visit)(uint64_t data, void *context), void *context) {
    char path[PROC_PATH_BYTES];
    proc_path(path, "/proc/thread-self/fdinfo/", epoll, "");
    return lines_each(path, visit_registration, &(struct epoll_visit){visit, context});
}

static void find_pending(const char *line, void *pending) {
    line_number_after(line, "SigPnd:", 16, pending);
}

uint64_t signals_maybe_pending(int thread) {
    uint64_t pending = UINT64_MAX;
    if (thread == 0) {
        SYS_CALL(SYS_rt_sigpending, &pending, sizeof pending);
        return pending;
    }
    char path[PROC_PATH_BYTES];
    proc_path(path, "/proc/self/task/", thread, "/status");
    return lines_each(path, find_pending, &pending) || os_thread_exists(thread) ? pending : 0;
}

int thread_id_of(pthread_t thread) {
    // The id of a thread's processor clock is its own, complemented, above three bits of kind.
    clockid_t clock;
    return pthread_getcpuclockid(thread, &clock) == 0 ? ~(clock >> 3) : 0;
}
