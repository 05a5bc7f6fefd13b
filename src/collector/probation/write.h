// What the writer's helper works with.
#ifndef GLEANER_COLLECTOR_PROBATION_WRITE_H
#define GLEANER_COLLECTOR_PROBATION_WRITE_H

#include "collector/probation/internal.h"
#include "platform/memory/scratch.h"

enum { OPEN_FILES = 5, MOST_DIRECTORIES = 3 };

struct open_file {
    struct scratch file; // in the helper's own table of descriptors
    uint32_t serial;     // later files have higher ones; 0 if it is not open
    uint16_t number;     // see files.c
    size_t bytes;
    size_t base; // the offset in the heap at which the file begins
};

// While the helper runs it alone writes here, and the program may read the last group.
struct writing {
    const char *directories[MOST_DIRECTORIES];
    size_t directory_count, next_directory;
    size_t file_bytes; // the most that a file may span
    char *buffer;      // a chunk's worth
    struct open_file open[OPEN_FILES];
    size_t newest;
    uint32_t serial;

    const char *directory; // of the last file that was made
    unsigned heartbeat;    // counts calls that have come back from the disk
};

// Writes the item's pages, and maps them at a staging address. Returns NULL, or why it could not.
const char *write_item(struct writing *writing, struct item *item);
void write_close_files(struct writing *writing);
// For the program, once the helper has gone and its descriptors with it.
void write_forget_files(struct writing *writing);

#endif
