// dprintf on a socket that has a timeout. From glibc 2.37 it uses no stream, and itself repeats a write that was
// interrupted, so each pause would start the timeout again. Here the text is formatted first, and then written.
#include "transfer.h"

#include "platform/elf/symbols.h"
#include "platform/memory/memory.h"

#include <gnu/libc-version.h>
#include <stdarg.h>
#include <stdio.h>

// A flag of 0 makes these the same as vdprintf and vsnprintf.
int __vdprintf_chk(int fd, int flag, const char *format, va_list arguments);
int __vsnprintf_chk(char *text, size_t size, int flag, size_t room, const char *format, va_list arguments);

// Longer text gets a mapping, not a block: programs call dprintf in signal handlers.
enum { SHORT_TEXT = 512 };

static bool write_text(int fd, const char *text, size_t size) {
    bool outlasts_signals = strverscmp(gnu_get_libc_version(), "2.37") >= 0;
    for (const char *end = text + size; text < end;) {
        struct transfer transfer = transfer_begin(fd, POLLOUT);
        ssize_t moved = TRANSFER(&transfer, NEXT(write)(fd, text, (size_t)(end - text)));
        if (moved >= 0)
            text += moved;
        else if (errno != EINTR || !outlasts_signals)
            return false;
    }
    return true;
}

static int format_text(char *text, size_t room, int flag, const char *format, va_list arguments) {
    va_list copy;
    va_copy(copy, arguments);
    int length = NEXT(__vsnprintf_chk)(text, room, flag, room, format, copy);
    va_end(copy);
    return length;
}

static NOINLINE int print_in_time(int fd, int flag, const char *format, va_list arguments) {
    char short_text[SHORT_TEXT];
    int length = format_text(short_text, sizeof short_text, flag, format, arguments);
    if (length >= 0 && length < SHORT_TEXT)
        return write_text(fd, short_text, (size_t)length) ? length : -1;
    size_t room = (size_t)length + 1;
    char *text = length > 0 ? memory_map(room) : NULL;
    if (!text)
        return NEXT(__vdprintf_chk)(fd, flag, format, arguments);
    bool written = format_text(text, room, flag, format, arguments) == length && write_text(fd, text, (size_t)length);
    memory_unmap((uintptr_t)text, room);
    return written ? length : -1;
}

static int print(int fd, int flag, const char *format, va_list arguments) {
    bool is_timed = RELAXED_LOAD(socket_timeouts_are_used) && socket_timeout(fd, POLLOUT);
    return (is_timed ? print_in_time : NEXT(__vdprintf_chk))(fd, flag, format, arguments);
}

WRAPPER int __vdprintf_chk(int fd, int flag, const char *format, va_list arguments) {
    return print(fd, flag, format, arguments);
}

WRAPPER int vdprintf(int fd, const char *format, va_list arguments) {
    return print(fd, 0, format, arguments);
}

WRAPPER int __dprintf_chk(int fd, int flag, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = print(fd, flag, format, arguments);
    va_end(arguments);
    return length;
}

WRAPPER int dprintf(int fd, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = print(fd, 0, format, arguments);
    va_end(arguments);
    return length;
}
