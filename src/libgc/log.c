#include "libgc/log.h"

#include "libgc/settings.h"
#include "platform/os.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

// bdwgc cuts its messages at this length too.
enum { MESSAGE_BYTES = 1024 };

struct outputs outputs = {STDOUT_FILENO, STDERR_FILENO, STDERR_FILENO};

void GC_set_log_fd(int fd) {
    outputs.log = fd;
}

// These take any format that printf does, which the collector's own printing does not.
#define PRINTER(name, fd)                                                                                              \
    void name(const char *format, ...) {                                                                               \
        char text[MESSAGE_BYTES + 1] = "";                                                                             \
        va_list arguments;                                                                                             \
        va_start(arguments, format);                                                                                   \
        (void)vsnprintf(text, sizeof text, format, arguments);                                                         \
        va_end(arguments);                                                                                             \
        os_write(fd, text, strlen(text));                                                                              \
    }

PRINTER(GC_printf, outputs.out)
PRINTER(GC_err_printf, outputs.error)
PRINTER(GC_log_printf, outputs.log)

static void print_address_map(void) {
    int fd = os_open("/proc/self/maps");
    if (fd < 0)
        return;
    char text[MESSAGE_BYTES];
    for (long length; (length = os_read(fd, text, sizeof text)) > 0;)
        os_write(outputs.error, text, (size_t)length);
    os_close(fd);
}

void log_dumps(void) {
    if (settings.dump_regularly)
        GC_dump_named(NULL);
    if (settings.print_address_map)
        print_address_map();
}
