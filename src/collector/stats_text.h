// Printing text that may be a user's, such as a directory's name, so that it stays text.
#ifndef GLEANER_COLLECTOR_STATS_TEXT_H
#define GLEANER_COLLECTOR_STATS_TEXT_H

#include "base/print.h"

// As a JSON string, or null for NULL. A byte that is not valid UTF-8 becomes U+FFFD.
void print_json_text(struct printer *out, const char *text);

#endif
