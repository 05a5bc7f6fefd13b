// A report shows paths and addresses, so its file is for its owner alone, and nothing that another user has put at
// its path is followed or written to.
#include "report/support/output.h"

#include "report/support/escape.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { TURN_WAIT_MS = 10000 };

void say(const char *format, ...) {
    char message[2 * PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    struct draft draft;
    fputs("gleaner: ", draft_open(&draft));
    put_name(draft.stream, message, "", '?');
    fputc('\n', draft.stream);
    draft_print(&draft);
}

FILE *draft_open(struct draft *draft) {
    draft->stream = or_out_of_memory(open_memstream(&draft->text, &draft->size));
    __fsetlocking(draft->stream, FSETLOCKING_BYCALLER);
    return draft->stream;
}

// The program may have made a shared descriptor non-blocking.
static bool write_all(int file, const char *text, size_t size) {
    while (size) {
        ssize_t written = write(file, text, size);
        if (written >= 0) {
            text += written;
            size -= (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = file, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

// A record lock belongs to a process, so it parts reporters that share one open pipe. The wait is bounded because
// the watched program, which is waiting for us, may hold a lock on its own log.
static bool put_out(struct draft *draft, int file) {
    int cause = errno;
    or_out_of_memory(fclose(draft->stream) == 0 ? draft->text : NULL);
    errno = cause;
    bool written = file >= 0;
    if (written && draft->size) {
        struct flock turn = {.l_type = F_WRLCK, .l_start = LONG_MAX, .l_len = 1};
        for (int waited = 0; waited < TURN_WAIT_MS && fcntl(file, F_SETLK, &turn) != 0 && errno == EAGAIN; waited++)
            poll(NULL, 0, 1);
        written = write_all(file, draft->text, draft->size);
        cause = errno;
        turn.l_type = F_UNLCK;
        fcntl(file, F_SETLK, &turn);
    }
    free(draft->text);
    errno = cause;
    return written;
}

void draft_print(struct draft *draft) {
    put_out(draft, STDERR_FILENO);
}

static bool is_foreign(const struct stat *status) {
    return status->st_uid != geteuid() && status->st_uid != 0;
}

static bool refuse_path(const char *path, const char *reason) {
    say("cannot write %s: %s", path, reason);
    return false;
}

// Opens what is at the path: /dev/stdout, a pipe, a link of the user's own, or a log.
static bool write_in_place(struct draft *draft, const char *path, int flags) {
    struct stat status;
    bool exists = lstat(path, &status) == 0;
    errno = EPERM;
    int file = exists && (is_foreign(&status) || (S_ISREG(status.st_mode) && status.st_nlink > 1))
                   ? -1
                   : open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | (exists ? flags : flags | O_EXCL), 0600);
    bool written = put_out(draft, file) || refuse_path(path, strerror(errno));
    if (file >= 0)
        close(file);
    return written;
}

bool draft_append(struct draft *draft, const char *path) {
    return write_in_place(draft, path, O_APPEND);
}

static bool is_special(const char *path) {
    struct stat status;
    return lstat(path, &status) == 0 && !S_ISREG(status.st_mode);
}

bool draft_save(struct draft *draft, const char *path) {
    if (is_special(path))
        return write_in_place(draft, path, strncmp(path, "/dev/", strlen("/dev/")) == 0 ? O_APPEND : O_TRUNC);
    char partial[PATH_MAX + sizeof ".XXXXXX"];
    snprintf(partial, sizeof partial, "%s.XXXXXX", path);
    int file = mkostemp(partial, O_CLOEXEC);
    bool saved = (put_out(draft, file) && rename(partial, path) == 0) || refuse_path(path, strerror(errno));
    if (file >= 0)
        close(file);
    if (file >= 0 && !saved)
        unlink(partial);
    return saved;
}

bool output_can_save(const char *path) {
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        if (S_ISDIR(status.st_mode))
            return refuse_path(path, strerror(EISDIR));
        return !is_foreign(&status) || refuse_path(path, "it belongs to another user");
    }
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    return access(dirname(folder), W_OK | X_OK) == 0 || refuse_path(path, strerror(errno));
}
