// Suppressions in LeakSanitizer's syntax and in valgrind's. One file may hold both.
//
// Valgrind's syntax cannot tell all leaks apart, so an entry may have lines that begin with SUPPRESSION_EXTENSION.
// Valgrind takes them for comments, and here they can only narrow the entry.
#ifndef GLEANER_REPORT_SUPPRESSIONS_H
#define GLEANER_REPORT_SUPPRESSIONS_H

#include "findings/findings.h"
#include "report/support/pool.h"
#include "report/symbols/stack.h"

enum { SUPPRESSIONS_LIMIT_MB = 16, SUPPRESSION_LINE_LIMIT = 16384, SUPPRESSION_STEP_LIMIT = 1024 };

#define SUPPRESSION_EXTENSION "#gleaner "

enum step_kind { STEP_FUNCTION, STEP_OBJECT, STEP_SOURCE, STEP_OFFSET, STEP_ANY_FRAMES };

struct step {
    enum step_kind kind;
    const char *pattern;
    const char *lasting; // of a function step: the pattern as name_lasting gives it
    uint64_t number;     // a source step's line, or 0 for any; an offset step's offset
    bool same_frame;     // it is a further condition on the frame of the step before
};

// LeakSanitizer's has a pattern, for any name in any frame. Valgrind's has steps, for the frames from the top.
struct suppression {
    const char *name;
    const char *origin; // FILE:LINE
    const char *pattern;
    struct step *steps;
    size_t step_count;
    unsigned kinds; // a bit for each enum group_kind that it covers
    bool exact;     // it names the allocation function itself, and every inlined call
};

struct suppressions {
    struct suppression *all;
    size_t count;
};

// Adds what the text holds, and keeps pointers into it. Returns NULL, or a message that names the file and line.
const char *suppressions_parse(struct suppressions *set, struct pool *pool, const char *name, char *text);

// The first that covers the stack, or NULL.
const struct suppression *suppressions_match(const struct suppressions *set, const struct stack *stack,
                                             enum group_kind kind);

#endif
