#include "report/support/escape.h"

#include "base/quote.h"

#include <ctype.h>
#include <string.h>

void put_name(FILE *out, const char *name, const char *reserved, char substitute) {
    for (const char *end = name;; name = ++end) {
        while ((unsigned char)*end >= ' ' && *end != '\177' && !(reserved[0] && strchr(reserved, *end)))
            end++;
        fwrite(name, 1, (size_t)(end - name), out);
        if (!*end)
            return;
        fputc(substitute, out);
    }
}

// Control characters and those in `reserved` are written by `escape`, unless it is NULL.
static void put_escaped(FILE *out, const char *text, const char *reserved, void (*escape)(FILE *out, char character)) {
    for (size_t length; *text; text += length ? length : 1) {
        length = utf8_character_length(text);
        if (!length)
            fputs("\ufffd", out);
        else if (escape && ((unsigned char)*text < ' ' || strchr(reserved, *text)))
            escape(out, *text);
        else
            fwrite(text, 1, length, out);
    }
}

void put_utf8(FILE *out, const char *text) {
    put_escaped(out, text, "", NULL);
}

static void escape_for_html(FILE *out, char character) {
    fprintf(out, "&#%d;", character < ' ' ? 0xfffd : character);
}

void put_html(FILE *out, const char *text) {
    put_escaped(out, text, "<>&'\"", escape_for_html);
}

static void write_to_stream(void *stream, const char *bytes, size_t size) {
    fwrite_unlocked(bytes, 1, size, stream);
}

struct json json_to_stream(FILE *out) {
    return (struct json){.write = write_to_stream, .sink = out};
}

void put_uri_path(FILE *out, const char *path) {
    for (; *path; path++)
        fprintf(out, isalnum((unsigned char)*path) || strchr("/-._~", *path) ? "%c" : "%%%02X", (unsigned char)*path);
}
