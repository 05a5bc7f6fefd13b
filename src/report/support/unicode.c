#include "report/support/unicode.h"

static bool is_character(uint32_t code) {
    return code < 0xd800 || (code > 0xdfff && code <= 0x10ffff);
}

static size_t length_for(uint32_t code) {
    return code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
}

char *utf8_put(char *to, uint32_t code) {
    static const uint8_t leads[] = {0, 0, 0xc0, 0xe0, 0xf0};
    if (!is_character(code))
        code = 0xfffd;
    size_t length = length_for(code);
    for (size_t i = length - 1; i > 0; i--, code >>= 6)
        to[i] = (char)(0x80 | (code & 0x3f));
    to[0] = (char)(leads[length] | code);
    return to + length;
}

uint32_t utf16_pair(uint32_t high, uint32_t low) {
    bool paired = (high & ~0x3ffU) == 0xd800 && (low & ~0x3ffU) == 0xdc00;
    return paired ? 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff)) : 0;
}
