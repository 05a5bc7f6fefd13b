#include "platform/proc/lines.h"

#include "platform/os.h"
#include "platform/proc/proc_file.h"

#include <string.h>

enum { SMALL_ROOM = 512 };

struct reading {
    char *room;
    size_t size;
    line_visitor *visit;
    void *context;
};

static bool read_lines(int fd, void *context) {
    const struct reading *reading = context;
    char *room = reading->room;
    size_t capacity = reading->size - 1, held = 0, offset = 0;
    bool in_tail = false; // of a line that was cut short
    long count;
    while ((count = os_read_from(fd, room + held, capacity - held, offset)) > 0) {
        offset += (size_t)count;
        char *line = room, *end = room + held + count;
        for (char *newline; (newline = memchr(line, '\n', (size_t)(end - line))); line = newline + 1) {
            *newline = '\0';
            if (!in_tail && !reading->visit(line, (size_t)(newline - line), reading->context))
                return false;
            in_tail = false;
        }
        held = (size_t)(end - line);
        if (held == capacity) {
            room[held] = '\0';
            if (!in_tail && !reading->visit(room, held, reading->context))
                return false;
            in_tail = true;
            held = 0;
        }
        memmove(room, line, held);
    }
    return count == 0 && held == 0 && !in_tail;
}

// NOLINTNEXTLINE(readability-non-const-parameter): read_lines writes to `room`
bool lines_read(const char *path, char *room, size_t size, line_visitor *visit, void *context) {
    return proc_file_use(path, read_lines, &(struct reading){room, size, visit, context});
}

struct every_line {
    void (*visit)(const char *line, void *context);
    void *context;
};

static bool visit_and_go_on(const char *line, size_t length, void *context) {
    (void)length;
    const struct every_line *every = context;
    every->visit(line, every->context);
    return true;
}

bool lines_each(const char *path, void (*visit)(const char *line, void *context), void *context) {
    char room[SMALL_ROOM];
    return lines_read(path, room, sizeof room, visit_and_go_on, &(struct every_line){visit, context});
}

bool line_number_after(const char *line, const char *label, unsigned base, uint64_t *number) {
    static const char digits[] = "0123456789abcdef";
    const char *at = strstr(line, label), *digit;
    if (!at)
        return false;
    at += strlen(label);
    at += strspn(at, " \t");
    for (*number = 0; (digit = memchr(digits, *at, base)); at++)
        *number = *number * base + (uint64_t)(digit - digits);
    return true;
}

struct labelled {
    const char *label;
    uint64_t number;
};

static void take_number(const char *line, void *context) {
    struct labelled *wanted = context;
    if (strncmp(line, wanted->label, strlen(wanted->label)) == 0)
        line_number_after(line, wanted->label, 10, &wanted->number);
}

uint64_t lines_number(const char *path, const char *label) {
    struct labelled wanted = {label, 0};
    lines_each(path, take_number, &wanted);
    return wanted.number;
}
