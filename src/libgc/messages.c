#include "libgc/messages.h"

#include "base/print.h"
#include "libgc/log.h"
#include "libgc/settings.h"

#include <stdlib.h>
#include <unistd.h>

static void print_error(const char *format, ...) {
    struct printer out = {.fd = outputs.error};
    va_list arguments;
    va_start(arguments, format);
    print_list(&out, format, arguments);
    va_end(arguments);
    print_flush(&out);
}

void message_print_warning(char *format, GC_word argument) {
    print_error(format, argument);
}

void message_print_abort(const char *reason) {
    if (reason)
        print_error("gleaner: %s\n", reason);
    // So that a debugger can attach.
    while (settings.loop_on_abort)
        pause();
}

void message_warn(char *format, GC_word argument) {
    RELAXED_LOAD(settings.warn)(format, argument);
}

void message_abort(const char *reason) {
    RELAXED_LOAD(GC_on_abort)(reason);
    abort();
}

void GC_ignore_warn_proc(char *format, GC_word argument) {
    if (settings.logging)
        message_print_warning(format, argument);
}

void GC_abort_on_oom(void) {
    print_warning("out of memory");
    exit(EXIT_FAILURE);
}
