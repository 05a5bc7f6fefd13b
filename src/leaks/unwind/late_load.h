// Loading a library in the middle of a program that has not asked for one, and must not notice.
#ifndef GLEANER_LEAKS_LATE_LOAD_H
#define GLEANER_LEAKS_LATE_LOAD_H

#include <link.h>
#include <stdbool.h>

struct late_load {
    const struct link_map *module; // NULL if it was not loaded
    const char *obstacle;          // why it never will be; NULL if it is worth another try
};

// The caller holds the lock of images_try_lock, once, and no lock that malloc takes. The loader runs on a stack of its
// own, only while it is idle, and leaves errno and the message that dlerror owes the program as they were.
struct late_load late_load(const char *name);

// The root is about to change. Whoever can write in the new one could put any library there, so none is loaded again.
void late_load_forbid(void);

// For the innermost fork handlers, one fork at a time. A child that is made while another thread is inside the loader
// inherits its work half done, and would crash in dlopen.
void late_load_before_fork(void);
void late_load_after_fork(bool in_child);

#endif
