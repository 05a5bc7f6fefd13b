#include "platform/proc/proc_file.h"

#include "platform/helpers/helper.h"
#include "platform/lock.h"
#include "platform/memory/memory.h"
#include "platform/os.h"
#include "platform/process/descriptor.h"

#include <errno.h>

// The user of one file may open a second, and one more place is freed in case a number is os_proc_directory.
enum { DESCRIPTORS_FREED = 3, STACK_BYTES = 64 << 10 };

struct job {
    const char *path;
    bool (*use)(int fd, void *context);
    void *context;
    int fd;
    bool result;
};

static void run(struct job *job) {
    job->fd = os_open(job->path);
    job->result = job->fd >= 0 && job->use(job->fd, job->context);
    os_close(job->fd);
}

// Closing a copy of a descriptor does not release the program's locks on the file: those belong to its own table.
static void run_in_own_table(struct helper *self) {
    for (long limit = descriptor_limit(), fd = limit - 1; fd >= 0 && fd >= limit - DESCRIPTORS_FREED; fd--)
        if (fd != os_proc_directory)
            os_close((int)fd);
    run(self->job.context);
}

static void run_on_thread(struct job *job) {
    // Only tried, never waited for: helper_is_possible reads a file itself, and so comes back here.
    static struct lock lock;
    static char *stack;
    if (!lock_try(&lock))
        return;
    struct helper reader;
    if (helper_is_possible(HELPER_READER) && (stack || (stack = memory_map(STACK_BYTES))))
        helper_start(&reader, (struct helper_job){HELPER_READER, run_in_own_table, job, .stack = stack,
                                                  .stack_bytes = STACK_BYTES});
    lock_release(&lock);
}

bool proc_file_use(const char *path, bool (*use)(int fd, void *context), void *context) {
    struct job job = {.path = path, .use = use, .context = context};
    run(&job);
    if (job.fd == -EMFILE)
        run_on_thread(&job);
    return job.result;
}
