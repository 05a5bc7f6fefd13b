// What a child of fork inherits. It answers for the leaks that it makes, not for those that its parent had made.
#ifndef GLEANER_LEAKS_FORK_H
#define GLEANER_LEAKS_FORK_H

#include "options/options.h"

void fork_start(enum mode mode);

// False in a child of vfork, whose heap is its parent's, and in any child made without the fork handlers.
bool fork_is_watched(void);

#endif
