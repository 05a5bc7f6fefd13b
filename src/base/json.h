// The JSON writer. It never allocates, so it serves inside the watched program too.
//
// Each call writes one value. `key` names it within an object, and is NULL elsewhere.
#ifndef GLEANER_BASE_JSON_H
#define GLEANER_BASE_JSON_H

#include "base/print.h"

#include <stdint.h>

enum json_layout { JSON_ONE_LINE, JSON_LINE_EACH };

// Zero but for the first three.
struct json {
    void (*write)(void *sink, const char *bytes, size_t size);
    void *sink;
    bool in_html;    // nothing may end a script element
    bool has_values; // the innermost container
    unsigned depth, indent;
    // Bit n is about the container at depth n. Those below depth 63 must be arrays on one line.
    uint64_t is_object, has_lines;
};

struct json json_to_printer(struct printer *out);

void json_begin_object(struct json *json, const char *key, enum json_layout layout);
void json_begin_array(struct json *json, const char *key, enum json_layout layout);
// A newline follows the outermost.
void json_end(struct json *json);

// NULL is written as null, and a byte that is not valid UTF-8 as U+FFFD.
void json_put_text(struct json *json, const char *key, const char *text);
void json_put_number(struct json *json, const char *key, uint64_t number);
void json_put_decimal(struct json *json, const char *key, double number, int places);
void json_put_bool(struct json *json, const char *key, bool truth);

#endif
