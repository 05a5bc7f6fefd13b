// Assertions on invariants. They run in the checked build (configure --enable-checks); in any other they are compiled,
// so that they stay true to the code, and then dropped.
#ifndef GLEANER_BASE_ASSERT_H
#define GLEANER_BASE_ASSERT_H

#include "base/print.h"

// `truth` must have no side effect.
#define ASSERT(truth)                                                                                                  \
    do {                                                                                                               \
        if (GLEANER_CHECKED && !(truth))                                                                               \
            print_fatal("%s:%d: it is not true that %s", __FILE__, __LINE__, #truth);                                  \
    } while (0)

#endif
