// Files without a name, which hold memory that has been set aside, and the calls that put them in its place. A file
// lasts exactly as long as its mappings do, and nobody else can open it. A function that can fail returns NULL, or the
// reason as a constant string.
#ifndef GLEANER_PLATFORM_SCRATCH_H
#define GLEANER_PLATFORM_SCRATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct scratch {
    int fd;
    bool direct; // writes go round the page cache
    size_t size;
};

// Why this process may not write files that hold its memory.
const char *scratch_obstacle(bool even_if_undumpable);
// Whether any of its memory is pinned for long, as for a device.
bool scratch_has_pins(void);
size_t scratch_size_limit(void);
// What the process may have mapped, in bytes and in mappings. A mapped file counts although it takes no memory.
size_t scratch_mapping_limit(void);
size_t scratch_most_mappings(void);
// Whether the program may have locked any of these pages, which asks that they never reach a disk.
bool scratch_is_locked(uintptr_t address, size_t size);

// These may wait for the disk without end. Offsets, sizes and buffers are whole pages.
// Why nothing can go in this directory, as far as can be told without trying.
const char *scratch_directory_obstacle(const char *directory);
const char *scratch_create(struct scratch *file, const char *directory);
// Why `size` more bytes cannot go on its disk, a tenth of which is left to others. *room gets how many can.
const char *scratch_check_room(const struct scratch *file, size_t size, size_t *room);
// It reads as zeroes, and takes no room, where it is not written.
const char *scratch_extend(struct scratch *file, size_t size);
const char *scratch_write(struct scratch *file, const void *bytes, size_t size, size_t offset);
void scratch_discard(const struct scratch *file, size_t offset, size_t size);
// Waits until the disk has it all, and takes it out of the page cache.
const char *scratch_flush(const struct scratch *file);
// Maps part of it anywhere, privately. A touch of the mapping brings in that page alone, and a core file leaves it out.
const char *scratch_map(const struct scratch *file, size_t offset, size_t size, uintptr_t *address);
// Maps one page that cannot be touched, which keeps the file from being deleted.
const char *scratch_map_anchor(const struct scratch *file, uintptr_t *address);
void scratch_close(const struct scratch *file);

// Copies this process's memory without the risk of a signal. Safe in a helper.
bool scratch_read_memory(void *to, uintptr_t from, size_t size);
// Has the kernel read in a file's pages, and waits until the deadline. True once they can be touched with no wait.
bool scratch_fetch(uintptr_t address, size_t size, uint64_t deadline);
// A huge page that is replaced only in part would stay charged whole.
void scratch_split_huge_page(uintptr_t page);
// Moves part of one mapping over other pages, in one step. If it fails, those may be gone.
bool scratch_move(uintptr_t from, uintptr_t to, size_t size);
void scratch_include_in_dumps(uintptr_t address, size_t size);

// Holds on to the very pages that are at an address, whatever is mapped there later. It takes two descriptors, so no
// other thread may be running. Letting go copies what they have by then.
struct page_hold {
    int pipe[2];
};
enum { MOST_HELD_BYTES = 64 << 10 };
bool scratch_hold(struct page_hold *hold, uintptr_t address, size_t size);
bool scratch_let_go(const struct page_hold *hold, void *copy, size_t size);

#endif
