#include "findings/lsan_options.h"

#include <string.h>

#define SEPARATORS ":, \t\r\n"

bool lsan_option(const char *options, const char *name, char *value, size_t size) {
    bool found = false;
    for (const char *at = options; *(at += strspn(at, SEPARATORS));) {
        size_t name_length = strcspn(at, "=" SEPARATORS);
        bool wanted = name_length == strlen(name) && memcmp(at, name, name_length) == 0;
        at += name_length;
        if (*at != '=')
            continue;
        at++;
        const char *ends = *at == '"' ? "\"" : *at == '\'' ? "'" : NULL;
        at += ends != NULL;
        size_t length = strcspn(at, ends ? ends : SEPARATORS);
        if (wanted) {
            size_t kept = length < size ? length : size - 1;
            memcpy(value, at, kept);
            value[kept] = '\0';
            found = true;
        }
        at += length + (ends && at[length]);
    }
    return found;
}
