// stdio calls read and write inside libc, where no wrapper sees them.
#ifndef GLEANER_PLATFORM_STDIO_HOOKS_H
#define GLEANER_PLATFORM_STDIO_HOOKS_H

#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

typedef ssize_t stdio_transfer(FILE *stream, void *buffer, ssize_t size);

// Makes every stream on a descriptor use these two in place of the two below. Does nothing if libc is laid out
// otherwise.
void stdio_hook(stdio_transfer *read_hook, stdio_transfer *write_hook);

// As read(2) on the stream's descriptor.
ssize_t stdio_read(FILE *stream, void *buffer, ssize_t size);
// Writes until all is written or a call fails, and returns the count. A failure sets the stream's error flag.
ssize_t stdio_write(FILE *stream, void *buffer, ssize_t size);

// Unlike clearerr, leaves the end-of-file flag alone.
void stdio_clear_error(FILE *stream);

// For fork handlers. A thread that holds the lock on libc's list of streams may be waiting for a stream whose user is
// about to allocate. So, as in glibc, it is taken before any lock of the allocator's. The calls may nest.
void stdio_lock_list(void);
void stdio_unlock_list(bool in_child);

#endif
