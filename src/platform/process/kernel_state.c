#include "platform/process/kernel_state.h"

#include "platform/os.h"
#include "platform/proc/lines.h"
#include "platform/sys.h"
#include "platform/threads/tasks.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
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

struct epoll_search {
    struct epoll_visit outer;
    bool failed;
};

static void visit_if_epoll(int folder, const char *name, struct epoll_search *search) {
    static const char wanted[] = "anon_inode:[eventpoll]";
    char target[sizeof wanted + 1] = "";
    long length = SYS_CALL(SYS_readlinkat, folder, name, target, sizeof wanted);
    search->failed |= length < 0 && length != -ENOENT;
    int number = 0;
    for (; *name; name++)
        number = 10 * number + *name - '0';
    if (strcmp(target, wanted) == 0)
        search->failed |= !epoll_each(number, search->outer.visit, search->outer.context);
}

bool epoll_each_of_all(void (*visit)(uint64_t data, void *context), void *context) {
    struct epoll_search search = {{visit, context}, false};
    _Alignas(struct dirent64) char buffer[1024] = {0};
    int folder = os_open("/proc/thread-self/fd");
    long length;
    while ((length = SYS_CALL(SYS_getdents64, folder, buffer, sizeof buffer)) > 0) {
        for (long at = 0; at < length;) {
            const struct dirent64 *entry = (const void *)(buffer + at);
            if (entry->d_name[0] != '.')
                visit_if_epoll(folder, entry->d_name, &search);
            at += entry->d_reclen;
        }
    }
    os_close(folder);
    return length == 0 && !search.failed;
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
