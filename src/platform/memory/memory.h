// Address space. Addresses and sizes are whole pages.
#ifndef GLEANER_PLATFORM_MEMORY_H
#define GLEANER_PLATFORM_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A stretch of addresses that the kernel does not hand out unasked. Nothing is reserved in it, so it costs nothing
// under `ulimit -v`, and a stranger may yet map something there.
//   - Every heap address has the same byte 5. Where the address space has room, it is a control character that is rare
//     in text and in integers.
//   - Each copy of the collector in a process gets its own zone.
//   - It lies at the same addresses in every run if, and only if, the kernel's address randomisation is off.
struct zone {
    uintptr_t heap, metadata; // aligned to a huge page
    size_t heap_bytes, metadata_bytes;
};
// The most that heap_bytes can be.
#define ZONE_BYTES ((size_t)768 << 30)

bool memory_claim_zone(struct zone *zone);

// True in a child of vfork, whose memory is also in use by threads that it cannot see.
bool memory_is_parents(void);

enum map_result { MAP_DONE, MAP_OCCUPIED, MAP_REFUSED };
// Maps zeroes, readable and writable, and never over something else.
enum map_result memory_map_at(uintptr_t address, size_t size);
// For when mlockall would lock the mapping and RLIMIT_MEMLOCK has no room for it: maps it unlocked. memory_renew then
// locks any part. False if that is not what stands in the way.
bool memory_map_unlocked(uintptr_t address, size_t size);
// Maps zeroes anywhere; NULL on failure.
void *memory_map(size_t size);
// The same over whatever is there.
bool memory_renew(uintptr_t address, size_t size);
// Finds out how memory_map_at can keep its promise on this kernel. Nothing may be mapped just below the page.
void memory_check_placing(uintptr_t blank_page);
bool memory_unmap(uintptr_t address, size_t size);
// Gives the pages back, after which they read as zero.
bool memory_purge(uintptr_t address, size_t size);
// Makes pages resident in one call, which costs less than a fault on each. It may do nothing.
void memory_populate(uintptr_t address, size_t size);
void memory_prefer_huge_pages(uintptr_t address, size_t size);
void memory_avoid_huge_pages(uintptr_t address, size_t size);
// Makes one huge page of small ones, from Linux 6.1 on. No fault can be served meanwhile.
bool memory_can_collapse(void);
void memory_collapse(uintptr_t address);
// How much of at most one huge page is in memory, or has been read; 0 if the kernel will not say.
size_t memory_resident_bytes(uintptr_t address, size_t size);
// Moves pages without copying, with all that their mappings carry, to the start of `room` mapped bytes, which is more
// than `size`. Returns how many bytes from the start were moved: the caller copies the others. If all were, the rest of
// the room is like the last page. What was moved reads as zero in the source, unless the kernel refuses to map it
// again.
size_t memory_move(uintptr_t from, size_t size, uintptr_t to, size_t room);

enum { ACCESS_READ = 1, ACCESS_WRITE = 2, ACCESS_EXECUTE = 4 };
bool memory_protect(uintptr_t address, size_t size, int access);

#endif
