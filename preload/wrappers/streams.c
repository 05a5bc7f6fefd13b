// fgets and fprintf on a socket that has a timeout. libc is left untouched until the program sets one.
#include "transfer.h"

#include "platform/elf/symbols.h"
#include "platform/process/stdio_hooks.h"

static ssize_t read_stream(FILE *stream, void *buffer, ssize_t size) {
    struct transfer transfer = transfer_begin(fileno_unlocked(stream), POLLIN);
    return TRANSFER(&transfer, stdio_read(stream, buffer, size));
}

static ssize_t write_stream(FILE *stream, void *buffer, ssize_t size) {
    struct transfer transfer = transfer_begin(fileno_unlocked(stream), POLLOUT);
    int entry_errno = errno;
    bool failed_before = ferror_unlocked(stream);
    for (ssize_t total = 0;;) {
        stop_forget_interruption();
        ssize_t moved = stdio_write(stream, (char *)buffer + total, size - total);
        total += moved;
        if (moved > 0)
            transfer = transfer_begin(transfer.fd, POLLOUT);
        if (total == size || errno != EINTR || !stop_interrupted(-EINTR) || !transfer_wait(&transfer))
            return total;
        errno = entry_errno;
        if (!failed_before)
            stdio_clear_error(stream);
    }
}

bool socket_timeouts_are_used;

WRAPPER int setsockopt(int fd, int level, int option, const void *value, socklen_t size) {
    if (level == SOL_SOCKET && (option == SO_RCVTIMEO || option == SO_SNDTIMEO) &&
        !__atomic_exchange_n(&socket_timeouts_are_used, true, __ATOMIC_RELAXED))
        stdio_hook(read_stream, write_stream);
    return NEXT(setsockopt)(fd, level, option, value, size);
}
