// Reading JSON.
#ifndef GLEANER_REPORT_JSON_PARSE_H
#define GLEANER_REPORT_JSON_PARSE_H

#include "report/support/pool.h"

enum { JSON_NESTING_LIMIT = 32 };

enum json_type { JSON_WORD, JSON_NUMBER, JSON_STRING, JSON_ARRAY, JSON_OBJECT };

struct json {
    enum json_type type;
    unsigned line;
    const char *key; // within an object
    union {
        double number;
        const char *string;
        struct json *first;
    };
    struct json *next;
};

// Decodes strings in place. Returns NULL, or a message that names the file and line.
const char *json_parse(struct pool *pool, const char *name, char *text, struct json **root);

// NULL unless `object` is an object whose member `key` has that type.
const struct json *json_member(const struct json *object, const char *key, enum json_type type);

#endif
