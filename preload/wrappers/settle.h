// Some of the collector's helpers are processes of their own. One must not outlast the program's image, or keep a right
// that the program gives up, so the calls that do those things end them all first.
#ifndef GLEANER_PRELOAD_WRAPPERS_SETTLE_H
#define GLEANER_PRELOAD_WRAPPERS_SETTLE_H

#include <stdbool.h>

// None runs between these two. Both are safe in a signal handler and in the child of a vfork, and leave errno alone.
void settle_begin(void);
void settle_end(void);

#define SETTLED(call)                                                                                                  \
    ({                                                                                                                 \
        settle_begin();                                                                                                \
        __typeof__(call) result_ = (call);                                                                             \
        settle_end();                                                                                                  \
        result_;                                                                                                       \
    })

#endif
