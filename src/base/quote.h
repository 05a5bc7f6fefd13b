// Printing text that may be a user's, such as a directory's name, so that it stays text.
#ifndef GLEANER_BASE_QUOTE_H
#define GLEANER_BASE_QUOTE_H

#include "base/print.h"

enum quoting {
    QUOTE_PROMETHEUS, // the value of a label
    QUOTE_TERMINAL,   // with no quotation marks
};

// A byte that is not valid UTF-8 becomes U+FFFD, and so does a control character.
void print_quoted(struct printer *out, const char *text, enum quoting quoting);

// The length of the well-formed UTF-8 character at `text`, or 0.
size_t utf8_character_length(const char *text);
// The code of the control character there, or 0. Terminals also obey those from U+0080 to U+009F.
unsigned utf8_control_code(const char *character);

#endif
