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
    bool shares_file;       // it is shared, and not anonymous
    bool unwritten;         // private, and known to hold nothing of the process's; maps_each leaves it false
};

// Parses one line of the kernel's list, without its newline. The end of a long path may be missing.
// The backing of a shared file is guessed from its path, where maps_each asks what it really is.
bool maps_parse_line(const char *line, size_t length, struct mapping *mapping);

// Calls `visit` with each mapping until it returns false. Returns whether the whole list was read and understood.
// One thread at a time.
bool maps_each(bool (*visit)(const struct mapping *mapping));

// Asks for one mapping at a time, which Linux 6.11 and later allow. One thread at a time.
struct maps_query {
    int fd;
    bool failed;     // some answer was refused, and was given as "none"
    bool was_shared; // the last mapping
};
enum maps_filter { MAPS_ANY = 0, MAPS_WRITABLE = 2, MAPS_SHARED = 8 }; // the kernel's values
struct maps_query maps_query_open(void);
void maps_query_close(struct maps_query *query);
// The first such mapping that ends after the address. If there is none, it begins and ends at UINTPTR_MAX.
struct mapping maps_next(struct maps_query *query, uintptr_t address, enum maps_filter filter);
// The size of all mappings that are private and writable, but for those that grow like the main stack.
size_t maps_data_bytes(void);

// Calls `visit` with each mapping that has no private page, in memory or in swap. It costs a walk of all page tables,
// but needs no privilege. If the result is false, what it said is not to be believed.
bool maps_each_unwritten(void (*visit)(uintptr_t begin, uintptr_t end));

#endif
