// A program that has closed standard error may have opened its data under that number, and a message would damage it.
#ifndef GLEANER_PLATFORM_STANDARD_ERROR_H
#define GLEANER_PLATFORM_STANDARD_ERROR_H

#include <stdbool.h>

// At start-up.
void standard_error_remember(void);
// Whether it is still the same, or else a terminal or a log.
bool standard_error_is_for_messages(void);

#endif
