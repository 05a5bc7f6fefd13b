#include "base/json.h"

#include "base/assert.h"
#include "base/bits.h"
#include "base/quote.h"

#include <string.h>

static void write_to_printer(void *printer, const char *bytes, size_t size) {
    print_bytes(printer, bytes, size);
}

struct json json_to_printer(struct printer *out) {
    return (struct json){.write = write_to_printer, .sink = out};
}

static void put(struct json *json, const char *text) {
    json->write(json->sink, text, strlen(text));
}

static void put_string(struct json *json, const char *text) {
    put(json, "\"");
    while (*text) {
        size_t length = utf8_character_length(text);
        unsigned code = json->in_html && strchr("<>&", *text) ? (unsigned)*text : utf8_control_code(text);
        char escape[sizeof "\\u0000"] = {'\\', *text};
        if (code)
            print_to(escape, sizeof escape, "\\u%04x", code);
        if (code || *text == '"' || *text == '\\')
            put(json, escape);
        else if (length)
            json->write(json->sink, text, length);
        else
            put(json, "\ufffd");
        text += length ? length : 1;
    }
    put(json, "\"");
}

static void begin_line(struct json *json) {
    put(json, "\n");
    for (unsigned i = 0; i < json->indent; i++)
        put(json, "  ");
}

static uint64_t level_of(const struct json *json) {
    return json->depth < 64 ? bit(json->depth) : 0;
}

static void begin_value(struct json *json, const char *key) {
    bool has_lines = json->has_lines & level_of(json);
    ASSERT(!key == !(json->is_object & level_of(json)));
    if (json->has_values)
        put(json, has_lines ? "," : ", ");
    if (has_lines)
        begin_line(json);
    json->has_values = true;
    if (key) {
        put_string(json, key);
        put(json, ": ");
    }
}

static void begin(struct json *json, const char *key, enum json_layout layout, bool is_object) {
    begin_value(json, key);
    put(json, is_object ? "{" : "[");
    json->depth++;
    ASSERT(level_of(json) || (!is_object && layout == JSON_ONE_LINE));
    json->has_values = false;
    json->is_object |= is_object ? level_of(json) : 0;
    json->has_lines |= layout == JSON_LINE_EACH ? level_of(json) : 0;
    json->indent += layout == JSON_LINE_EACH;
}

void json_begin_object(struct json *json, const char *key, enum json_layout layout) {
    begin(json, key, layout, true);
}

void json_begin_array(struct json *json, const char *key, enum json_layout layout) {
    begin(json, key, layout, false);
}

void json_end(struct json *json) {
    ASSERT(json->depth);
    uint64_t level = level_of(json);
    json->indent -= !!(json->has_lines & level);
    if (json->has_lines & level && json->has_values)
        begin_line(json);
    put(json, json->is_object & level ? "}" : "]");
    json->is_object &= ~level;
    json->has_lines &= ~level;
    json->has_values = --json->depth > 0;
    put(json, json->depth ? "" : "\n");
}

static void put_word(struct json *json, const char *key, const char *word) {
    begin_value(json, key);
    put(json, word);
}

void json_put_text(struct json *json, const char *key, const char *text) {
    put_word(json, key, text ? "" : "null");
    if (text)
        put_string(json, text);
}

void json_put_number(struct json *json, const char *key, uint64_t number) {
    char digits[sizeof "18446744073709551615"];
    print_to(digits, sizeof digits, "%lu", number);
    put_word(json, key, digits);
}

void json_put_decimal(struct json *json, const char *key, double number, int places) {
    char digits[64];
    print_to(digits, sizeof digits, "%.*f", places, number);
    put_word(json, key, digits);
}

void json_put_bool(struct json *json, const char *key, bool truth) {
    put_word(json, key, truth ? "true" : "false");
}
