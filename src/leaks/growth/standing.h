// Whether this process is to be checked, and keeping the reporter's roll (report/server/roll.h) told of it.
#ifndef GLEANER_LEAKS_STANDING_H
#define GLEANER_LEAKS_STANDING_H

#include "findings/notices.h"

#include <stddef.h>

// `standing` is NOTICE_WATCHED, NOTICE_SKIPPED or NOTICE_OWN_MALLOC.
void standing_start(enum notice_kind standing);
void standing_after_fork(void);

// NOTICE_SKIPPED before the start.
enum notice_kind standing_get(void);

// The arguments, as they are now if they can be read, and else as they were at the start.
void standing_command_line(char *text, size_t capacity);

// Tells the reporter that the process is ending without a check.
void standing_end(enum notice_kind why);

#endif
