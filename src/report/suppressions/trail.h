// What a stack says about a leak in a way that outlasts a rebuild: the program's own calls, innermost first.
//
// The standard libraries' frames are left out, because they change with the compiler, its flags and the debug files
// that are installed. A recursion counts once, whatever its depth.
#ifndef GLEANER_REPORT_TRAIL_H
#define GLEANER_REPORT_TRAIL_H

#include "report/support/pool.h"
#include "report/symbols/stack.h"

// Texts are kept as hashes, and each is 0 where it is unknown.
struct call {
    uint64_t name;        // without parameters or return type
    uint64_t signature;   // with them
    uint64_t unqualified; // without scope or template arguments
    uint64_t file;        // without its folder
    uint64_t library;     // without its version; 0 for the program, whose name does not count
    uint64_t build;
    uint64_t offset;
    unsigned line, column;
    bool scoped; // has a scope or parameters, which DWARF leaves off an inlined static C++ function
};

struct trail {
    struct call *calls;
    size_t depth;
    uint64_t hash; // of the names and the places
    bool sampled;  // it has a stack
};

// How well two trails agree. Without TRAILS_FIT they are different leaks, and nothing else is set.
enum {
    TRAILS_FIT = 1,   // each may be the other, but for calls that were inlined, or left by a tail call
    TRAILS_WHOLE = 2, // the same names in the same order
    TRAILS_PLACE = 4, // the calls that both have are on the same lines, or at the same offsets
};

// Of each frame, only the fields that a JSON report holds are read.
struct trail trail_of(struct pool *pool, const struct stack *stack);

unsigned trail_compare(const struct trail *a, const struct trail *b);

// Whether they fit, or could be copies of one call. With a debug file the copies that the compiler made of a call are
// one stack, which has the offset of only one of them.
bool trail_may_be_copy(const struct trail *a, const struct trail *b);

#endif
