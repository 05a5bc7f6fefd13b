#include "collector/stats_text.h"

// The length of the UTF-8 sequence of two or more bytes that starts here, or 0 if there is no valid one.
static size_t sequence_length(const unsigned char *text) {
    static const unsigned smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (text[0] < 0xc0 || text[0] >= 0xf8)
        return 0;
    size_t length = 2 + (text[0] >= 0xe0) + (text[0] >= 0xf0);
    unsigned code = text[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3f);
    }
    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= smallest[length] && code <= 0x10ffff && !is_surrogate ? length : 0;
}

void print_json_text(struct printer *out, const char *text) {
    if (!text) {
        print(out, "null");
        return;
    }
    print(out, "\"");
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        size_t length = *at < 0x80 ? 1 : sequence_length(at);
        if (length == 0)
            print(out, "\\ufffd");
        else if (*at == '"' || *at == '\\')
            print(out, "\\%c", *at);
        else if (*at < ' ' || *at == 0x7f)
            print(out, "\\u%04x", *at);
        else
            print_bytes(out, at, length);
        at += length ? length : 1;
    }
    print(out, "\"");
}
