// The mappings of this process.
#ifndef GLEANER_PLATFORM_MAPS_H
#define GLEANER_PLATFORM_MAPS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum backing {
    BACKING_PRIVATE,       // anonymous
    BACKING_MAIN_STACK,    // likewise
    BACKING_PRIVATE_FILE,  // only pages that were written can hold a pointer
    BACKING_SHARED_MEMORY, // reading a hole would fill it
    BACKING_SHARED_FILE,
    BACKING_FOREIGN_MEMORY, // shared memory that the process may only read, of which mincore tells it nothing
    BACKING_SECRET,         // from memfd_secret: the kernel refuses to copy it
    BACKING_DEVICE,         // and the kernel's own pages: never to be read
    BACKING_QUEUE,          // a ring of asynchronous I/O, whose requests hold pointers inside the kernel
};

struct mapping {
    uintptr_t begin, end;
    uint8_t access; // ACCESS_ bits
    uint8_t backing;
    bool holds_completions; // of io_submit
    bool unwritten;         // private, and known to hold nothing of the process's; maps_each leaves it false
};

// Parses one line of the kernel's list, without its newline. The end of a long path may be missing.
// The backing of a shared file is guessed from its path, where maps_each asks what it really is.
bool maps_parse_line(const char *line, size_t length, struct mapping *mapping);

// Calls `visit` with each mapping until it returns false. Returns whether the whole list was read and understood.
// One thread at a time.
bool maps_each(bool (*visit)(const struct mapping *mapping));

// Calls `visit` with each mapping that has no private page, in memory or in swap. It costs a walk of all page tables,
// but needs no privilege. If the result is false, what it said is not to be believed.
bool maps_each_unwritten(void (*visit)(uintptr_t begin, uintptr_t end));

#endif
