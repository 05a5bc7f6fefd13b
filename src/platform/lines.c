#include "platform/lines.h"

#include "platform/os.h"

#include <string.h>

enum { LINE_ROOM = 80, CHUNK_BYTES = 512 };

bool lines_each(const char *path, void (*visit)(const char *line, void *context), void *context) {
    int fd = os_open(path);
    if (fd < 0)
        return false;
    char chunk[CHUNK_BYTES], line[LINE_ROOM];
    size_t length = 0;
    long size;
    while ((size = os_read(fd, chunk, sizeof chunk)) > 0) {
        for (long i = 0; i < size; i++) {
            if (chunk[i] == '\n') {
                line[length] = '\0';
                visit(line, context);
                length = 0;
            } else if (length < sizeof line - 1) {
                line[length++] = chunk[i];
            }
        }
    }
    os_close(fd);
    return size == 0;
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
