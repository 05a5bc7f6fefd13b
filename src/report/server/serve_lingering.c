#include "report/server/serve_lingering.h"

#include "inspect/processes.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <unistd.h>

static fd_set inherited;
// For each stream that is a pipe, a descriptor that names it and is neither a reader nor a writer; otherwise 0.
static int pipes[STDERR_FILENO + 1];

void lingering_note_inherited(void) {
    for (int descriptor = STDERR_FILENO + 1; descriptor < FD_SETSIZE; descriptor++)
        if (fcntl(descriptor, F_GETFD) >= 0)
            FD_SET(descriptor, &inherited);
}

static void replace(int stream, int descriptor) {
    if (descriptor >= 0) {
        dup2(descriptor, stream);
        close(descriptor);
    }
}

static void silence(int stream) {
    replace(stream, open("/dev/null", O_RDWR));
}

void lingering_begin(void) {
    for (int descriptor = STDERR_FILENO + 1; descriptor < FD_SETSIZE; descriptor++)
        if (FD_ISSET(descriptor, &inherited))
            close(descriptor);
    silence(STDIN_FILENO);
    for (int stream = STDOUT_FILENO; stream <= STDERR_FILENO; stream++) {
        struct stat status = {0};
        fstat(stream, &status);
        int name = S_ISFIFO(status.st_mode) ? process_reopen(stream, O_PATH) : -1;
        pipes[stream] = name > 0 ? name : 0;
        // A socket cannot be opened again.
        if (S_ISFIFO(status.st_mode) || (S_ISSOCK(status.st_mode) && !getenv("JOURNAL_STREAM")))
            silence(stream);
    }
}

void lingering_open_streams(void) {
    for (int stream = STDOUT_FILENO; stream <= STDERR_FILENO; stream++) {
        // Opening a named pipe would otherwise wait for a reader.
        int writer = pipes[stream] ? process_reopen(pipes[stream], O_WRONLY | O_NONBLOCK) : -1;
        if (writer >= 0)
            fcntl(writer, F_SETFL, 0);
        replace(stream, writer);
    }
}

void lingering_close_streams(void) {
    for (int stream = STDOUT_FILENO; stream <= STDERR_FILENO; stream++)
        if (pipes[stream])
            silence(stream);
}
