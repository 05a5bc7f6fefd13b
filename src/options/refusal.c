#include "options/value.h"

#include <string.h>

static void append(char message[OPTION_REFUSAL_SIZE], const char *text) {
    strncat(message, text, OPTION_REFUSAL_SIZE - 1 - strlen(message));
}

// The value is someone else's text: a control character in it must not break the line or reach a terminal.
static void append_quoted(char message[OPTION_REFUSAL_SIZE], const char *text) {
    enum { MOST_SHOWN = 60 };
    static const char hex[] = "0123456789abcdef";
    append(message, "'");
    for (int shown = 0; *text && shown < MOST_SHOWN; shown++) {
        unsigned char c = (unsigned char)*text++;
        append(message, c < ' ' || c == 0x7f ? (char[]){'\\', 'x', hex[c / 16], hex[c % 16], 0} : (char[]){(char)c, 0});
    }
    append(message, *text ? "...'" : "'");
}

void option_refusal(const struct option_row *row, const char *text, char message[OPTION_REFUSAL_SIZE]) {
    static const char *const expected[] = {
        [OPTION_SWITCH] = "1 or 0",
        [OPTION_CHOICE] = "one of ",
        [OPTION_SET] = "a list, with commas, of any of ",
        [OPTION_INTEGER] = "a whole number in range",
        [OPTION_SIZE] = "a size such as 4096, 64K, 512M or 2G",
        [OPTION_MILLISECONDS] = "a number of milliseconds above 0, such as 0.5 or 10",
        [OPTION_DURATION] = "a time above 0, such as 500ms, 10s, 5m or 1h",
        [OPTION_PATH] = "a file name of 1 to 4095 bytes",
        [OPTION_PATH_LIST] = "a file name, or one a line, of 1 to 4095 bytes in all",
        [OPTION_PATH_PATTERN] = "a file name of 1 to 4095 bytes",
        [OPTION_TEXT_LIST] = "a pattern, or one a line, of 1 to 4095 bytes in all",
    };
    message[0] = '\0';
    append_quoted(message, text);
    append(message, " is not ");
    append(message, expected[row->type]);
    for (const char *const *choice = row->choices; choice && *choice; choice++) {
        append(message, *choice);
        append(message, choice[1] ? ", " : "");
    }
}
