#include "report/support/unicode.h"

#include <string.h>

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

// The parameters that RFC 3492 fixes.
enum { BASE = 36, T_MIN = 1, T_MAX = 26, SKEW = 38, DAMP = 700, INITIAL_BIAS = 72, INITIAL_CODE = 128 };

static uint64_t adapt_bias(uint64_t delta, size_t count, bool first) {
    delta /= first ? DAMP : 2;
    delta += delta / count;
    uint64_t bias = 0;
    for (; delta > (BASE - T_MIN) * T_MAX / 2; bias += BASE)
        delta /= BASE - T_MIN;
    return bias + (BASE - T_MIN + 1) * delta / (delta + SKEW);
}

static bool read_delta(const char **at, const char *end, uint64_t bias, uint64_t *delta) {
    static const char digits[] = "abcdefghijklmnopqrstuvwxyz0123456789";
    *delta = 0;
    for (uint64_t weight = 1, k = BASE; *at < end && weight <= UINT32_MAX; k += BASE) {
        const char *found = memchr(digits, *(*at)++, BASE);
        if (!found)
            return false;
        uint64_t digit = (uint64_t)(found - digits), threshold = k <= bias           ? T_MIN
                                                                 : k >= bias + T_MAX ? T_MAX
                                                                                     : k - bias;
        *delta += digit * weight;
        if (digit < threshold)
            return true;
        weight *= BASE - threshold;
    }
    return false;
}

bool punycode_decode(const char *text, size_t length, char decoded[PUNYCODE_TEXT_SIZE]) {
    if (length > PUNYCODE_LIMIT)
        return false;
    uint32_t codes[PUNYCODE_LIMIT];
    const char *end = text + length, *delimiter = memrchr(text, '_', length);
    size_t count = 0;
    for (; delimiter && text < delimiter; text++)
        codes[count++] = (uint8_t)*text;
    text += !!delimiter;
    for (uint64_t code = INITIAL_CODE, bias = INITIAL_BIAS, place = 0, delta; text < end; place++) {
        if (!read_delta(&text, end, bias, &delta))
            return false;
        bias = adapt_bias(delta, ++count, place == 0);
        code += (place + delta) / count;
        place = (place + delta) % count;
        memmove(&codes[place + 1], &codes[place], (count - 1 - place) * sizeof *codes);
        codes[place] = (uint32_t)code;
    }
    for (size_t i = 0; i < count; i++)
        decoded = utf8_put(decoded, codes[i]);
    *decoded = '\0';
    return true;
}
