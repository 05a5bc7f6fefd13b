#include "report/support/json_parse.h"

#include "report/support/unicode.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

struct parser {
    struct pool *pool;
    char *at;
    unsigned line;
    const char *expected; // set by the failure that ends the parse
};

static bool expect(struct parser *parser, const char *what) {
    parser->expected = what;
    return false;
}

static void skip_space(struct parser *parser) {
    for (; isspace((unsigned char)*parser->at); parser->at++)
        parser->line += *parser->at == '\n';
}

static bool take(struct parser *parser, const char *word) {
    skip_space(parser);
    bool found = strncmp(parser->at, word, strlen(word)) == 0;
    parser->at += found ? strlen(word) : 0;
    return found;
}

// The unit of a \uXXXX escape, or 0.
static uint32_t escaped_unit(const char *at) {
    char digits[5] = "";
    if (at[0] != '\\' || at[1] != 'u')
        return 0;
    for (size_t i = 0; i < 4; i++)
        if (!isxdigit((unsigned char)(digits[i] = at[2 + i])))
            return 0;
    return (uint32_t)strtoul(digits, NULL, 16);
}

// After the opening quote. No escape is shorter than what it stands for.
static bool parse_string(struct parser *parser, const char **string) {
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    char *to = parser->at;
    *string = to;
    while (*parser->at != '"') {
        char *at = parser->at;
        uint32_t unit = escaped_unit(at);
        if ((unsigned char)*at < ' ')
            return expect(parser, "the end of the string");
        if (unit) {
            uint32_t pair = utf16_pair(unit, escaped_unit(at + 6));
            to = utf8_put(to, pair ? pair : unit);
            parser->at += pair ? 12 : 6;
        } else if (*at == '\\') {
            const char *letter = at[1] ? strchr(letters, at[1]) : NULL;
            if (!letter)
                return expect(parser, "a valid escape");
            *to++ = meanings[letter - letters];
            parser->at += 2;
        } else {
            *to++ = *parser->at++;
        }
    }
    parser->at++;
    *to = '\0';
    return true;
}

static bool parse_value(struct parser *parser, struct json *value, int nesting);

static bool parse_members(struct parser *parser, struct json *parent, int nesting) {
    bool keyed = parent->type == JSON_OBJECT;
    const char *close = keyed ? "}" : "]";
    if (nesting >= JSON_NESTING_LIMIT)
        return expect(parser, pool_format(parser->pool, "nesting within the limit of %d levels", JSON_NESTING_LIMIT));
    if (take(parser, close))
        return true;
    struct json **link = &parent->first;
    do {
        struct json *member = *link = pool_take(parser->pool, 1, sizeof *member);
        link = &member->next;
        if (keyed && !take(parser, "\""))
            return expect(parser, "a name in double quotes");
        if (keyed && !parse_string(parser, &member->key))
            return false;
        if (keyed && !take(parser, ":"))
            return expect(parser, "a colon");
        if (!parse_value(parser, member, nesting + 1))
            return false;
    } while (take(parser, ","));
    return take(parser, close) || expect(parser, keyed ? "a comma or }" : "a comma or ]");
}

static bool parse_value(struct parser *parser, struct json *value, int nesting) {
    skip_space(parser);
    value->line = parser->line;
    char first = *parser->at;
    if (take(parser, "{") || take(parser, "[")) {
        value->type = first == '{' ? JSON_OBJECT : JSON_ARRAY;
        return parse_members(parser, value, nesting);
    }
    if (take(parser, "\"")) {
        value->type = JSON_STRING;
        return parse_string(parser, &value->string);
    }
    if (isdigit((unsigned char)parser->at[first == '-'])) {
        value->type = JSON_NUMBER;
        value->number = strtod(parser->at, &parser->at);
        return true;
    }
    return take(parser, "true") || take(parser, "false") || take(parser, "null") || expect(parser, "a JSON value");
}

const char *json_parse(struct pool *pool, const char *name, char *text, struct json **root) {
    struct parser parser = {.pool = pool, .at = text, .line = 1};
    *root = pool_take(pool, 1, sizeof **root);
    if (parse_value(&parser, *root, 0)) {
        skip_space(&parser);
        if (!*parser.at)
            return NULL;
        expect(&parser, "the end of the file");
    }
    if (!*parser.at)
        return pool_format(pool, "%s:%u: expected %s, but the file ends", name, parser.line, parser.expected);
    size_t shown = strcspn(parser.at, "\n");
    return pool_format(pool, "%s:%u: expected %s, not '%.*s'", name, parser.line, parser.expected,
                       shown < 20 ? (int)shown : 20, parser.at);
}

const struct json *json_member(const struct json *object, const char *key, enum json_type type) {
    for (const struct json *member = object->type == JSON_OBJECT ? object->first : NULL; member; member = member->next)
        if (strcmp(member->key, key) == 0)
            return member->type == type ? member : NULL;
    return NULL;
}
