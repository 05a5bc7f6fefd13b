// A recursive descent over the grammar in the rustc book's "v0 Symbol Format".
#include "report/support/unicode.h"
#include "report/symbols/rust.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

// Back references can make a short symbol stand for an endless name, so the output, the work and the nesting are
// bounded. Each is some ten times what the largest real names need.
enum { NAME_LIMIT = 1 << 16, STEP_LIMIT = 1 << 16, NESTING_LIMIT = 500 };

struct reader {
    const char *start, *at; // `start` is just after _R
    char *text;
    size_t length;
    unsigned steps, nesting;
    uint64_t lifetimes; // bound at this point
    bool silent;        // within a part that is parsed and not shown
    bool failed;
};

struct identifier {
    const char *text;
    size_t length;
    uint64_t index; // tells closures of one function apart
    bool punycode;
};

// A path is written Vec<T> in a type and Vec::<T> in an expression. An open one leaves its < for more arguments.
enum context { IN_TYPE, IN_EXPRESSION, LEFT_OPEN };

typedef bool production(struct reader *reader, enum context context);
static production read_path, read_type, read_constant;

static void put_bytes(struct reader *reader, const char *text, size_t length) {
    reader->failed |= reader->length + length > NAME_LIMIT;
    if (!reader->silent && !reader->failed) {
        memcpy(reader->text + reader->length, text, length);
        reader->length += length;
    }
}

static void put(struct reader *reader, const char *text) {
    put_bytes(reader, text, strlen(text));
}

static void put_number(struct reader *reader, uint64_t number) {
    char digits[sizeof "18446744073709551615"];
    snprintf(digits, sizeof digits, "%" PRIu64, number);
    put(reader, digits);
}

static char next(struct reader *reader) {
    reader->failed |= !*reader->at;
    return reader->failed ? '\0' : *reader->at++;
}

static bool accept(struct reader *reader, char tag) {
    return *reader->at == tag && next(reader);
}

// Digits up to an underscore.
static uint64_t read_digits(struct reader *reader, unsigned base) {
    static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    uint64_t value = 0;
    while (!reader->failed && !accept(reader, '_')) {
        const char *digit = memchr(digits, next(reader), base);
        reader->failed |= !digit;
        value = value * base + (digit ? (uint64_t)(digit - digits) : 0);
    }
    return value;
}

static uint64_t read_number(struct reader *reader) {
    return accept(reader, '_') ? 0 : read_digits(reader, 62) + 1;
}

static uint64_t read_tagged_number(struct reader *reader, char tag) {
    return accept(reader, tag) ? read_number(reader) + 1 : 0;
}

static struct identifier read_identifier(struct reader *reader) {
    struct identifier name = {.index = read_tagged_number(reader, 's')};
    name.punycode = accept(reader, 'u');
    reader->failed |= !isdigit((unsigned char)*reader->at);
    if (!accept(reader, '0'))
        while (isdigit((unsigned char)*reader->at) && name.length <= NAME_LIMIT)
            name.length = 10 * name.length + (size_t)(*reader->at++ - '0');
    accept(reader, '_');
    name.text = reader->at;
    reader->failed |= strnlen(name.text, name.length) < name.length;
    name.length = reader->failed ? 0 : name.length;
    reader->at += name.length;
    return name;
}

static void put_identifier(struct reader *reader, struct identifier name) {
    char decoded[PUNYCODE_TEXT_SIZE];
    if (name.punycode && punycode_decode(name.text, name.length, decoded))
        put(reader, decoded);
    else
        put_bytes(reader, name.text, name.length);
}

// Every production is entered through here. Returns whether it left a < open.
static bool descend(struct reader *reader, production *read, enum context context) {
    reader->failed |= ++reader->steps > STEP_LIMIT || reader->nesting == NESTING_LIMIT;
    if (reader->failed)
        return false;
    reader->nesting++;
    const char *reference = reader->at;
    bool open = false;
    if (accept(reader, 'B')) {
        uint64_t target = read_number(reader);
        const char *after = reader->at;
        reader->failed |= target >= (uint64_t)(reference - reader->start);
        if (!reader->failed && !reader->silent) {
            reader->at = reader->start + target;
            open = descend(reader, read, context);
            reader->at = after;
        }
    } else {
        open = read(reader, context);
    }
    reader->nesting--;
    return open;
}

// Items up to an E. Returns how many.
static size_t read_list(struct reader *reader, production *read, const char *separator) {
    size_t count = 0;
    for (; !reader->failed && !accept(reader, 'E'); count++) {
        put(reader, count ? separator : "");
        descend(reader, read, IN_TYPE);
    }
    return count;
}

// Lifetimes are numbered back from the latest that was bound; 0 is one that was erased.
static void put_lifetime(struct reader *reader, uint64_t number) {
    reader->failed |= number > reader->lifetimes;
    put(reader, (char[]){'\'', number ? (char)('a' + (reader->lifetimes - number) % 26) : '_', '\0'});
}

static void read_binder(struct reader *reader) {
    uint64_t count = read_tagged_number(reader, 'G');
    reader->failed |= count > NESTING_LIMIT;
    for (uint64_t i = 0; i < count && !reader->failed; i++) {
        put(reader, i ? ", " : "for<");
        reader->lifetimes++;
        put_lifetime(reader, 1);
    }
    put(reader, count ? "> " : "");
}

static bool read_argument(struct reader *reader, enum context context) {
    if (accept(reader, 'L'))
        put_lifetime(reader, read_number(reader));
    else
        descend(reader, accept(reader, 'K') ? read_constant : read_type, context);
    return false;
}

// An upper-case namespace holds things that have no name in the source.
static void read_nested(struct reader *reader, enum context context) {
    char space = next(reader);
    descend(reader, read_path, context == LEFT_OPEN ? IN_TYPE : context);
    struct identifier name = read_identifier(reader);
    if (isupper((unsigned char)space)) {
        put(reader, "::{");
        put(reader, space == 'C' ? "closure" : space == 'S' ? "shim" : (char[]){space, '\0'});
        put(reader, name.length ? ":" : "");
        put_identifier(reader, name);
        put(reader, "#");
        put_number(reader, name.index);
        put(reader, "}");
    } else if (name.length) {
        put(reader, "::");
        put_identifier(reader, name);
    }
}

// <Type> or <Type as Trait>. M and X begin with the path of the impl block, which Rust does not show.
static void read_qualified(struct reader *reader, char tag) {
    if (tag != 'Y') {
        bool silent = reader->silent;
        reader->silent = true;
        read_tagged_number(reader, 's');
        descend(reader, read_path, IN_TYPE);
        reader->silent = silent;
    }
    put(reader, "<");
    descend(reader, read_type, IN_TYPE);
    if (tag != 'M') {
        put(reader, " as ");
        descend(reader, read_path, IN_TYPE);
    }
    put(reader, ">");
}

static bool read_path(struct reader *reader, enum context context) {
    char tag = next(reader);
    if (tag == 'C') {
        put_identifier(reader, read_identifier(reader));
    } else if (tag == 'N') {
        read_nested(reader, context);
    } else if (tag == 'M' || tag == 'X' || tag == 'Y') {
        read_qualified(reader, tag);
    } else if (tag == 'I') {
        descend(reader, read_path, context == LEFT_OPEN ? IN_TYPE : context);
        put(reader, context == IN_EXPRESSION ? "::<" : "<");
        read_list(reader, read_argument, ", ");
        put(reader, context == LEFT_OPEN ? "" : ">");
    } else {
        reader->failed = true;
    }
    return tag == 'I' && context == LEFT_OPEN;
}

// Integers, truth values and characters: all that stable Rust allows in a generic argument.
static bool read_constant(struct reader *reader, enum context context) {
    (void)context;
    char type = next(reader), character[sizeof "'....'"] = "'";
    if (type == 'p') {
        put(reader, "_");
        return false;
    }
    reader->failed |= !strchr("abchijlmnostxy", type);
    put(reader, accept(reader, 'n') ? "-" : "");
    uint64_t value = read_digits(reader, 16);
    if (type == 'b') {
        put(reader, value ? "true" : "false");
    } else if (type == 'c') {
        *utf8_put(character + 1, (uint32_t)value) = '\'';
        put(reader, character);
    } else {
        put_number(reader, value);
    }
    return false;
}

static void read_signature(struct reader *reader) {
    put(reader, accept(reader, 'U') ? "unsafe " : "");
    if (accept(reader, 'K')) {
        put(reader, "extern \"");
        put_identifier(reader,
                       accept(reader, 'C') ? (struct identifier){.text = "C", .length = 1} : read_identifier(reader));
        put(reader, "\" ");
    }
    put(reader, "fn(");
    read_list(reader, read_type, ", ");
    put(reader, ")");
    if (!accept(reader, 'u')) {
        put(reader, " -> ");
        descend(reader, read_type, IN_TYPE);
    }
}

// Its associated types are written among its generic arguments: Iterator<Item = u8>.
static bool read_trait(struct reader *reader, enum context context) {
    bool open = descend(reader, read_path, LEFT_OPEN);
    for (; accept(reader, 'p'); open = true) {
        put(reader, open ? ", " : "<");
        put_identifier(reader, read_identifier(reader));
        put(reader, " = ");
        descend(reader, read_type, context);
    }
    put(reader, open ? ">" : "");
    return false;
}

// A function pointer or a trait object: the types that can bind lifetimes.
static void read_binding_type(struct reader *reader, char tag) {
    uint64_t outer = reader->lifetimes;
    put(reader, tag == 'D' ? "dyn " : "");
    read_binder(reader);
    if (tag == 'F') {
        read_signature(reader);
    } else {
        // Not through read_list: a back reference here stands for the path alone.
        for (size_t count = 0; !reader->failed && !accept(reader, 'E'); count++) {
            put(reader, count ? " + " : "");
            read_trait(reader, IN_TYPE);
        }
    }
    reader->lifetimes = outer;
    uint64_t lifetime = tag == 'D' && accept(reader, 'L') ? read_number(reader) : 0;
    if (lifetime) {
        put(reader, " + ");
        put_lifetime(reader, lifetime);
    }
}

static bool read_type(struct reader *reader, enum context context) {
    static const char *const basic['z' + 1] = {
        ['a'] = "i8",    ['b'] = "bool",  ['c'] = "char", ['d'] = "f64", ['e'] = "str",  ['f'] = "f32",  ['h'] = "u8",
        ['i'] = "isize", ['j'] = "usize", ['l'] = "i32",  ['m'] = "u32", ['n'] = "i128", ['o'] = "u128", ['p'] = "_",
        ['s'] = "i16",   ['t'] = "u16",   ['u'] = "()",   ['v'] = "...", ['x'] = "i64",  ['y'] = "u64",  ['z'] = "!"};
    if (strchr("CNMXYI", *reader->at))
        return read_path(reader, context);
    char tag = next(reader);
    if (tag >= 'a' && tag <= 'z' && basic[(int)tag]) {
        put(reader, basic[(int)tag]);
    } else if (tag == 'A' || tag == 'S') {
        put(reader, "[");
        descend(reader, read_type, context);
        if (tag == 'A') {
            put(reader, "; ");
            descend(reader, read_constant, context);
        }
        put(reader, "]");
    } else if (tag == 'T') {
        put(reader, "(");
        put(reader, read_list(reader, read_type, ", ") == 1 ? ",)" : ")");
    } else if (tag == 'R' || tag == 'Q') {
        put(reader, "&");
        uint64_t lifetime = accept(reader, 'L') ? read_number(reader) : 0;
        if (lifetime) {
            put_lifetime(reader, lifetime);
            put(reader, " ");
        }
        put(reader, tag == 'Q' ? "mut " : "");
        descend(reader, read_type, context);
    } else if (tag == 'P' || tag == 'O') {
        put(reader, tag == 'P' ? "*const " : "*mut ");
        descend(reader, read_type, context);
    } else if (tag == 'F' || tag == 'D') {
        read_binding_type(reader, tag);
    } else {
        reader->failed = true;
    }
    return false;
}

// What follows the path says which crate holds this copy of a generic function, and is no part of the name.
const char *rust_demangle_v0(struct pool *pool, const char *symbol) {
    static char text[NAME_LIMIT];
    if (strncmp(symbol, "_R", strlen("_R")) != 0)
        return NULL;
    struct reader reader = {.start = symbol + strlen("_R"), .at = symbol + strlen("_R"), .text = text};
    descend(&reader, read_path, IN_EXPRESSION);
    return reader.failed || !reader.length ? NULL : pool_text(pool, text, reader.length);
}
