// Files without a name, which hold memory that has been set aside. One is written once, mapped privately and closed,
// so it lasts exactly as long as its mappings do, and a forked child can never see it change. Nobody else can open it.
// A function that can fail returns NULL, or the reason as a constant string.
#ifndef GLEANER_PLATFORM_SCRATCH_H
#define GLEANER_PLATFORM_SCRATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct scratch {
    int fd;
    bool direct; // writes go round the page cache
};

// Why this process may not write files of `size` bytes that hold its memory.
const char *scratch_obstacle(size_t size);
size_t scratch_size_limit(void);
// What the process may have mapped, if that is limited. A mapped file counts although it takes no memory.
size_t scratch_mapping_limit(void);
// Why `size` more bytes cannot go in this directory.
const char *scratch_directory_obstacle(const char *directory, size_t size);
// Whether the program may have locked any of these pages, which asks that they never reach a disk.
bool scratch_is_forbidden(uintptr_t address, size_t size);

// It reads as zeroes, and takes no room where it is not written. Offsets, sizes and buffers are whole pages.
const char *scratch_create(struct scratch *file, const char *directory, size_t size);
const char *scratch_write(struct scratch *file, const void *bytes, size_t size, size_t offset);
// Maps it anywhere. A touch of the mapping brings in that page alone.
const char *scratch_map(struct scratch *file, size_t size, uintptr_t *address);
// Waits until the disk has it all, and takes it out of the page cache.
const char *scratch_close(struct scratch *file);

// Copies this process's memory without the risk of a fault. Safe in a worker.
bool scratch_read_memory(void *to, uintptr_t from, size_t size);
// Moves part of one mapping over other pages, in one step. If it fails, those may be gone.
bool scratch_move(uintptr_t from, uintptr_t to, size_t size);
bool scratch_is_unmapped(uintptr_t page);
// A second mapping, anywhere, of a page that has not been written; 0 before Linux 5.13.
uintptr_t scratch_map_again(uintptr_t page);
// Starts reading these pages of a mapped file.
void scratch_prefetch(uintptr_t address, size_t size);

#endif
