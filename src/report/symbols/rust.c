#include "report/symbols/rust.h"

#include "report/support/unicode.h"

#include <libiberty/demangle.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

// Back references can make a short symbol stand for an endless name. This is some ten times the longest real one.
enum { NAME_LIMIT = 1 << 16 };

struct name {
    jmp_buf too_long;
    size_t length;
    char text[NAME_LIMIT];
};

static void gather(const char *piece, size_t length, void *argument) {
    struct name *name = argument;
    if (length >= NAME_LIMIT - name->length)
        longjmp(name->too_long, 1);
    memcpy(name->text + name->length, piece, length);
    name->length += length;
}

// libiberty leaves a character beyond ASCII in an old-style name as it was mangled: $uf6$.
static char *decode_characters(char *text) {
    char *to = text;
    for (const char *at = text; *at;) {
        size_t digits = at[0] == '$' && at[1] == 'u' ? strspn(at + 2, "0123456789abcdef") : 0;
        if (digits && at[2 + digits] == '$') {
            to = utf8_put(to, (uint32_t)strtoul(at + 2, NULL, 16));
            at += digits + strlen("$u$");
        } else {
            *to++ = *at++;
        }
    }
    *to = '\0';
    return text;
}

const char *rust_name(struct pool *pool, const char *symbol) {
    static struct name name;
    name.length = 0;
    if (setjmp(name.too_long))
        return NULL;
    bool is_rust = rust_demangle_callback(symbol, DMGL_NO_OPTS, gather, &name) && name.length;
    return is_rust ? decode_characters(pool_text(pool, name.text, name.length)) : NULL;
}

static const char *mangle_again(struct pool *pool, const char *function) {
    char *symbol = pool_take(pool, 2, strlen(function) + sizeof "_ZNE"), *to = stpcpy(symbol, "_ZN");
    for (const char *part = function, *end; part; part = end ? end + strlen("::") : NULL) {
        end = strstr(part, "::");
        int length = (int)(end ? (size_t)(end - part) : strlen(part));
        to = stpcpy(to, pool_format(pool, "%d%.*s", length, length, part));
    }
    *to = 'E';
    return symbol;
}

const char *rust_name_from_report(struct pool *pool, const char *function) {
    const char *name = rust_name(pool, strstr(function, "::h") ? mangle_again(pool, function) : function);
    return name ? name : function;
}
