#include "report/support/input.h"

#include "report/support/unicode.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum { BYTE_ORDER_MARK = 0xfeff };

struct encoding {
    size_t width;
    bool big_endian;
};

static uint32_t unit_at(const uint8_t *bytes, struct encoding encoding) {
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.width; i++)
        unit = unit << 8 | bytes[encoding.big_endian ? i : encoding.width - 1 - i];
    return unit;
}

// Every format read here opens with an ASCII character, so its zero bytes give a wide encoding away without a mark.
static struct encoding detect(const uint8_t *bytes, size_t size) {
    static const struct encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        uint32_t first = size >= wide[i].width ? unit_at(bytes, wide[i]) : 0;
        if (first == BYTE_ORDER_MARK || (first && first < 0x80))
            return wide[i];
    }
    return (struct encoding){1, false};
}

const char *input_decode(struct pool *pool, const char *name, const void *bytes, size_t size, char **text) {
    const uint8_t *at = bytes, *end = at + size;
    struct encoding encoding = detect(at, size);
    if (size % encoding.width)
        return pool_format(pool, "%s: the file is UTF-%zu but ends within a character", name, 8 * encoding.width);
    char *to = *text = pool_take(pool, size + size / 2 + 1, 1);
    size_t line = 1;
    for (uint32_t previous = 0, code; at < end; previous = code) {
        code = unit_at(at, encoding);
        at += encoding.width;
        uint32_t pair = encoding.width == 2 && at < end ? utf16_pair(code, unit_at(at, encoding)) : 0;
        if (pair) {
            code = pair;
            at += encoding.width;
        }
        // Files that were joined have marks in the middle, and DOS ends a file with control-Z.
        if (encoding.width == 1 && code == 0xef && end - at >= 2 && at[0] == 0xbb && at[1] == 0xbf) {
            at += 2;
            continue;
        }
        if (code == BYTE_ORDER_MARK || (code == '\n' && previous == '\r') || (code == 0x1a && at == end))
            continue;
        if (code == 0)
            return pool_format(pool, "%s:%zu: a NUL byte: this is not a text file", name, line);
        if (code == '\r' || code == '\n') {
            *to++ = '\n';
            line++;
        } else if (encoding.width == 1) {
            *to++ = (char)code;
        } else {
            to = utf8_put(to, code);
        }
    }
    return NULL;
}

const char *input_read(struct pool *pool, const char *path, size_t limit_mb, char **text) {
    FILE *file = fopen(path, "re");
    if (!file)
        return pool_format(pool, "cannot read %s: %m", path);
    struct stat status;
    size_t limit = limit_mb << 20, size = 0;
    bool too_large = fstat(fileno(file), &status) == 0 && (size_t)status.st_size > limit;
    char *bytes = NULL;
    for (size_t room = 1 << 16; !too_large && !feof(file) && !ferror(file); room *= 2) {
        bytes = or_out_of_memory(realloc(bytes, room));
        size += fread(bytes + size, 1, (room > limit ? limit + 1 : room) - size, file);
        too_large = size > limit;
    }
    const char *error = too_large ? pool_format(pool, "%s: the file is larger than the limit of %zu MB", path, limit_mb)
                        : ferror(file) ? pool_format(pool, "cannot read %s: %m", path)
                                       : input_decode(pool, path, bytes, size, text);
    free(bytes);
    fclose(file);
    return error;
}
