#include "platform/proc_text.h"

#include "platform/os.h"

uintptr_t text_read_number(const char **text, unsigned base) {
    uintptr_t number = 0;
    for (;; ++*text) {
        char digit = **text;
        if (digit >= '0' && digit <= '9')
            number = number * base + (uintptr_t)(digit - '0');
        else if (base == 16 && digit >= 'a' && digit <= 'f')
            number = number * base + (uintptr_t)(digit - 'a' + 10);
        else
            return number;
    }
}

const char *text_after(const char *text, const char *word) {
    for (; *text; text++) {
        size_t same = 0;
        while (word[same] && text[same] == word[same])
            same++;
        if (!word[same])
            return text + same;
    }
    return NULL;
}

long proc_number(const char *path, const char *name) {
    char text[1024];
    const char *at = os_read_text(path, text, sizeof text) ? text_after(text, name) : NULL;
    while (at && (*at == ' ' || *at == '\t'))
        at++;
    return at ? (long)text_read_number(&at, 10) : -1;
}
