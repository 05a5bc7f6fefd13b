#include "platform/os.h"

#include "platform/arch/cpu.h"
#include "platform/clock.h"
#include "platform/proc/kept_files.h"
#include "platform/seccomp/filter.h"
#include "platform/sys.h"
#include "platform/threads/signal_action.h"
#include "platform/threads/stop.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

int os_proc_directory = -1;

uint64_t os_now(void) {
    return (uint64_t)clock_read(CLOCK_MONOTONIC);
}

uint64_t os_random(void) {
    uint64_t bits = 0;
    if (SYS_CALL(SYS_getrandom, &bits, sizeof bits, GRND_NONBLOCK) == sizeof bits)
        return bits;
    return ((uintptr_t)&bits ^ cpu_ticks()) * 0x9e3779b97f4a7c15;
}

int os_process_id(void) {
    return (int)SYS_CALL(SYS_getpid);
}

int os_thread_id(void) {
    return (int)SYS_CALL(SYS_gettid);
}

bool os_thread_exists(int thread) {
    return SYS_CALL(SYS_tgkill, os_process_id(), thread, 0) != -ESRCH;
}

void os_yield(void) {
    SYS_CALL(SYS_sched_yield);
}

unsigned os_processors(void) {
    uint64_t set[64] = {0};
    unsigned count = 0;
    SYS_CALL(SYS_sched_getaffinity, 0, sizeof set, set);
    for (size_t i = 0; i < sizeof set / sizeof *set; i++)
        count += (unsigned)__builtin_popcountll(set[i]);
    return count ? count : 1;
}

static uint64_t block_all_but(uint64_t open) {
    // A blocked fault would kill the process, and the write barrier may depend on one.
    uint64_t all = ~(open | SIGNAL_BIT(SIGSEGV));
    uint64_t old = ~0ULL;
    SYS_CALL(SYS_rt_sigprocmask, SIG_BLOCK, &all, &old, sizeof all);
    return old;
}

uint64_t os_block_signals(void) {
    return block_all_but(0);
}

uint64_t os_defer_signals(void) {
    return block_all_but(SIGNAL_BIT(STOP_SIGNAL_RESERVED));
}

void os_restore_signals(uint64_t mask) {
    uint64_t opened = ~mask;
    SYS_CALL(SYS_rt_sigprocmask, SIG_UNBLOCK, &opened, NULL, sizeof opened);
}

bool os_can_block_signals(void) {
    return SYS_CALL(SYS_rt_sigprocmask, SIG_BLOCK, &(uint64_t){0}, NULL, sizeof(uint64_t)) == 0;
}

static const char proc[] = "/proc/";

static bool is_in_proc(const char *path) {
    return strncmp(path, proc, sizeof proc - 1) == 0;
}

// The directory that *path is to be taken from.
static int directory_for(const char **path) {
    if (os_proc_directory < 0 || !is_in_proc(*path))
        return AT_FDCWD;
    *path += sizeof proc - 1;
    return os_proc_directory;
}

int os_open(const char *path) {
    if (os_proc_directory < 0 && is_in_proc(path))
        return kept_files_open(path);
    int directory = directory_for(&path);
    return (int)SYS_CALL(SYS_openat, directory, path, O_RDONLY | O_CLOEXEC);
}

bool os_stat(const char *path, struct stat *status) {
    int directory = directory_for(&path);
    return SYS_CALL(SYS_newfstatat, directory, path, status, 0) == 0;
}

int os_create(const char *path) {
    // Both are links, and a container's usual place for a log.
    if (strcmp(path, "/dev/stdout") == 0 || strcmp(path, "/dev/stderr") == 0)
        return (int)SYS_CALL(SYS_fcntl, strcmp(path, "/dev/stdout") ? STDERR_FILENO : STDOUT_FILENO, F_DUPFD_CLOEXEC,
                             0);
    int flags = O_WRONLY | O_CREAT | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK | O_CLOEXEC;
    int fd = (int)SYS_CALL(SYS_openat, AT_FDCWD, path, flags, S_IRUSR | S_IWUSR);
    if (fd < 0)
        return fd;
    struct stat status = {0};
    long result = SYS_CALL(SYS_fstat, fd, &status);
    if (result == 0 && !S_ISCHR(status.st_mode) && (status.st_uid != SYS_CALL(SYS_geteuid) || status.st_nlink > 1))
        result = -EPERM;
    if (result == 0 && S_ISREG(status.st_mode)) {
        SYS_CALL(SYS_fchmod, fd, S_IRUSR | S_IWUSR);
        result = SYS_CALL(SYS_ftruncate, fd, 0);
    }
    if (result == 0)
        return fd;
    os_close(fd);
    return (int)result;
}

const char *os_create_failure(int result) {
    if (result == -ELOOP)
        return "it is a symbolic link";
    if (result == -EPERM)
        return "it belongs to another user or has another name";
    const char *text = strerrordesc_np(-result);
    return text ? text : "unknown error";
}

void os_close(int fd) {
    if (fd >= 0)
        SYS_CALL(SYS_close, fd);
}

// A negative offset is the descriptor's own.
static long read_all(int fd, char *buffer, size_t size, long offset) {
    size_t done = 0;
    while (done < size) {
        long count = SYS_CALL(offset < 0 ? SYS_read : SYS_pread64, fd, buffer + done, size - done, offset + done);
        if (count == 0)
            break;
        if (count > 0)
            done += (size_t)count;
        else if (count != -EINTR)
            return count;
    }
    return (long)done;
}

long os_read(int fd, void *buffer, size_t size) {
    return read_all(fd, buffer, size, -1);
}

long os_read_from(int fd, void *buffer, size_t size, size_t offset) {
    return read_all(fd, buffer, size, kept_files_are_open() ? (long)offset : -1);
}

// Returns 0 or a negated errno value.
static long write_all(int fd, const char *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        long count = SYS_CALL(SYS_write, fd, bytes + done, size - done);
        if (count > 0)
            done += (size_t)count;
        else if (count != -EINTR)
            return count ? count : -EIO;
    }
    return 0;
}

bool os_write(int fd, const void *bytes, size_t size) {
    uint64_t provoked = SIGNAL_BIT(SIGPIPE) | SIGNAL_BIT(SIGXFSZ) | SIGNAL_BIT(SIGTTOU);
    uint64_t mask = ~0ULL, pending = 0;
    SYS_CALL(SYS_rt_sigprocmask, SIG_BLOCK, &provoked, &mask, sizeof mask);
    // One that was pending already is the program's own, and ours would merge with it.
    if (mask & provoked)
        SYS_CALL(SYS_rt_sigpending, &pending, sizeof pending);
    long result = write_all(fd, bytes, size);
    uint64_t raised = (result == -EPIPE ? SIGNAL_BIT(SIGPIPE) : result == -EFBIG ? SIGNAL_BIT(SIGXFSZ) : 0) & ~pending;
    if (raised && filter_allows(SYS_rt_sigtimedwait))
        SYS_CALL(SYS_rt_sigtimedwait, &raised, NULL, &(struct timespec){0}, sizeof raised);
    os_restore_signals(mask | ~provoked);
    return result == 0;
}

bool os_read_text(const char *path, char *text, size_t capacity) {
    int fd = os_open(path);
    long length = fd < 0 ? fd : os_read_from(fd, text, capacity - 1, 0);
    os_close(fd);
    text[length < 0 ? 0 : length] = '\0';
    return length >= 0;
}
