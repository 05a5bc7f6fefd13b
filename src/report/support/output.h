// Where reports go.
#ifndef GLEANER_REPORT_OUTPUT_H
#define GLEANER_REPORT_OUTPUT_H

#include "report/support/pool.h"

#include <stdbool.h>
#include <stdio.h>

// Text is gathered in memory, so that it can be put out in one piece.
struct draft {
    FILE *stream;
    char *text;
    size_t size;
};

FILE *draft_open(struct draft *draft);

// Each ends the draft. No other reporter's text comes between the lines.
void draft_print(struct draft *draft);
bool draft_append(struct draft *draft, const char *path);

// Replaces the file at one stroke, so that a reader never meets half a report. Says why if it cannot.
bool draft_save(struct draft *draft, const char *path);

// Whether draft_save is likely to work. Says why if not.
bool output_can_save(const char *path);

// Prints "gleaner: ", the message and a newline on stderr.
__attribute__((format(printf, 1, 2))) void say(const char *format, ...);

#endif
