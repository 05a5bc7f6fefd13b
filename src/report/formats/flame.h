// The tree of calls that a flame graph draws, as JSON for the page's script.
#ifndef GLEANER_REPORT_FLAME_H
#define GLEANER_REPORT_FLAME_H

#include "base/json.h"
#include "report/formats/view.h"

// A node is [name, place, bytes, blocks, flags, children], with the children largest first. The root is all of the
// view.
enum {
    FLAME_RECURSIVE = 1, // calls that came back to this function have been folded into it
    FLAME_STANDARD = 2,  // in a standard library, or the allocation function
};

void flame_write(struct json *json, const char *key, struct view_items items);

#endif
