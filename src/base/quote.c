#include "base/quote.h"

size_t utf8_character_length(const char *text) {
    static const unsigned smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return bytes[0] < 0x80;
    size_t length = 2 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    unsigned code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= smallest[length] && code <= 0x10ffff && !is_surrogate ? length : 0;
}

unsigned utf8_control_code(const char *character) {
    const unsigned char *text = (const unsigned char *)character;
    if (text[0] == 0xc2 && text[1] >= 0x80 && text[1] < 0xa0)
        return text[1];
    return text[0] < ' ' || text[0] == 0x7f ? text[0] : 0;
}

void print_quoted(struct printer *out, const char *text, enum quoting quoting) {
    const char *mark = quoting == QUOTE_TERMINAL ? "" : "\"";
    print(out, "%s", mark);
    while (*text) {
        size_t length = utf8_character_length(text);
        if (!length || utf8_control_code(text))
            print(out, "\xef\xbf\xbd");
        else if (quoting != QUOTE_TERMINAL && (*text == '"' || *text == '\\'))
            print(out, "\\%c", *text);
        else
            print_bytes(out, text, length);
        text += length ? length : 1;
    }
    print(out, "%s", mark);
}
