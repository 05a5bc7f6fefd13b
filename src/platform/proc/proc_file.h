// Opens a file of /proc even when the program has used up its descriptors, which is just when a client of libgc
// collects, to have finalizers close its files.
#ifndef GLEANER_PLATFORM_PROC_FILE_H
#define GLEANER_PLATFORM_PROC_FILE_H

#include <stdbool.h>

// Returns what `use` does, or false if the file cannot be opened. With no descriptor to be had, `use` runs on a
// thread that has a descriptor table of its own, while the caller waits. It sees the caller's thread-local storage.
bool proc_file_use(const char *path, bool (*use)(int fd, void *context), void *context);

#endif
