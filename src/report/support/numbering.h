// Numbers for texts, from 0 in the order that they are first seen. A format lists each text once and refers to it.
#ifndef GLEANER_REPORT_NUMBERING_H
#define GLEANER_REPORT_NUMBERING_H

#include <stdbool.h>
#include <stddef.h>

// Zero is empty.
struct numbering {
    void *tree;
    size_t count;
};

// Sets the text's number, and returns whether the text is new. It is copied.
bool numbering_add(struct numbering *numbering, const char *text, size_t *number);

void numbering_release(struct numbering *numbering);

#endif
