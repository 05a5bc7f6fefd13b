// Turning an option's text into its field. Nothing here allocates or uses stdio or the locale.
#ifndef GLEANER_OPTIONS_VALUE_H
#define GLEANER_OPTIONS_VALUE_H

#include "options/table.h"

// False, with the field unchanged, if the text is not a value of the option.
bool option_set(struct options *options, const struct option_row *row, const char *text);

// The field must be zero.
void option_set_default(struct options *options, const struct option_row *row);

enum { OPTION_REFUSAL_SIZE = 512 };

// Words why option_set refused `text`, as one line: "'fast' is not one of collect, ...".
void option_refusal(const struct option_row *row, const char *text, char message[OPTION_REFUSAL_SIZE]);

#endif
