#include "options/options.h"

#include "base/print.h"
#include "options/value.h"
#include "platform/process/environment.h"

#include <string.h>

void options_from_environment(struct options *options) {
    for (const struct option_row *row = option_table; row->flag; row++) {
        option_set_default(options, row);
        const char *text = row->variable ? environment_get(row->variable) : NULL;
        if (!text || !text[0] || option_set(options, row, text))
            continue;
        char refusal[OPTION_REFUSAL_SIZE];
        option_refusal(row, text, refusal);
        if (row->after_refusal)
            option_set(options, row, row->after_refusal);
        const char *instead = row->after_refusal ? row->after_refusal : row->initial;
        print_warning("%s: %s; %s %s", row->variable, refusal, instead ? "using" : "ignoring",
                      instead ? instead : "it");
    }
}

bool options_expand_path(const char *pattern, pid_t pid, char path[PATH_MAX]) {
    char number[16];
    print_to(number, sizeof number, "%d", pid);

    size_t used = 0;
    for (; *pattern; pattern++) {
        const char *piece = pattern;
        size_t length = 1;
        if (pattern[0] == '%' && pattern[1] == 'p') {
            piece = number;
            length = strlen(number);
            pattern++;
        } else if (pattern[0] == '%' && pattern[1] == '%') {
            pattern++;
        }
        if (used + length >= PATH_MAX)
            return false;
        memcpy(path + used, piece, length);
        used += length;
    }
    path[used] = '\0';
    return true;
}
