// libgc's allocation lock, which is the collector's lock made recursive. bdwgc takes no lock at all until a second
// thread exists, so programs with one thread call getters and setters from callbacks that run under it.
#ifndef GLEANER_LIBGC_LOCK_H
#define GLEANER_LIBGC_LOCK_H

#include <stdbool.h>

void gc_lock(void);
void gc_unlock(void);
// Whether this thread holds the lock, or marks on behalf of the thread that does.
bool gc_lock_is_mine(void);

// The core takes the lock by itself for a collection that allocation starts. Each of its hooks that may call the
// program says so with this pair.
void gc_hook_begin(void);
void gc_hook_end(void);
// Whether this thread is inside a collection, where it must not start another.
bool gc_in_hook(void);

#endif
