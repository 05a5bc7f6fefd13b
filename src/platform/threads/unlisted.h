// The threads of a process that can no longer list them in /proc, as after a chroot. The kernel still gives their
// count, in a kept file, and says of any number whether it is one of them.
#ifndef GLEANER_PLATFORM_THREADS_UNLISTED_H
#define GLEANER_PLATFORM_THREADS_UNLISTED_H

#include <stdbool.h>

// While /proc is still in sight: notes the threads that there are, so that they need not be searched for.
void unlisted_prepare(void);
// As tasks_count and tasks_each. One thread at a time may list them.
unsigned unlisted_count(void);
bool unlisted_each(bool (*visit)(int id));

#endif
