// Finding room for the heap and its metadata. A zone is a power of two in size, and aligned to it. In 256ths:
//
//   0      14..30                   ..222  224                256
//   | gap | the heap's 192, from a start | claim, metadata's 32 |
#include "platform/memory/memory.h"

#include "platform/arch/cpu.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <errno.h>
#include <sys/auxv.h>
#include <sys/mman.h>

// The biggest zone is all the addresses that share byte 5. The smallest still holds a heap of 3 GB.
enum { WIDEST_SHIFT = 40, NARROWEST_SHIFT = 32 };
// In the biggest zone these make byte 4 start in 0x0e..0x1d, which is no text either.
enum { HEAP_AT = 0x0e, HEAP_STARTS = 16, HEAP_PARTS = 192, METADATA_AT = 224, PARTS = 256 };
// Zones of each size that are tried, and pages of each. Mapping a whole zone to test it would fail under `ulimit -v`,
// and take an emulator minutes.
enum { MOST_ZONES = 128, SAMPLES = 8 };

// The process that this memory belongs to. Any fork that copies the memory clears it.
static int *owner;

static bool can_map(uintptr_t page) {
    if (memory_map_at(page, PAGE_BYTES) != MAP_DONE)
        return false;
    // If a filter refuses this, the heap goes round the page as it does round a stranger's.
    memory_unmap(page, PAGE_BYTES);
    return true;
}

// Advice finds a hole in a tenth of the time that it takes to map one. An emulator may ignore advice.
static bool is_vacant(uintptr_t page) {
    return SYS_CALL(SYS_madvise, page, PAGE_BYTES, MADV_WILLNEED) == -ENOMEM || can_map(page);
}

// `landmark` is where the kernel is putting mappings now. Sanitizers reserve their shadow memory, which the samples
// find.
static bool has_room(uintptr_t start, size_t size, uintptr_t landmark) {
    const uintptr_t neighbours[] = {landmark, getauxval(AT_PHDR), getauxval(AT_RANDOM)}; // the program and its stack
    for (size_t i = 0; i < sizeof neighbours / sizeof *neighbours; i++)
        if (neighbours[i] - start < size)
            return false;
    for (size_t i = 1; i <= SAMPLES; i++)
        if (!is_vacant(start + size / SAMPLES * i - PAGE_BYTES))
            return false;
    return true;
}

static bool claim(struct zone *zone, uintptr_t start, size_t size, uintptr_t landmark) {
    size_t part = size / PARTS;
    // One page at a known address tells later copies of the collector that this zone is taken.
    uintptr_t page = start + METADATA_AT * part;
    if (memory_map_at(page, PAGE_BYTES) != MAP_DONE)
        return false;
    if (!has_room(start, size, landmark)) {
        memory_unmap(page, PAGE_BYTES);
        return false;
    }
    memory_check_placing(page);
    if (SYS_CALL(SYS_madvise, page, PAGE_BYTES, MADV_WIPEONFORK) == 0) {
        owner = (int *)page;
        *owner = os_process_id();
    }
    // The dice are the kernel's own choice of an address, mixed by a multiplication so that each bit depends on all.
    uint64_t dice = (landmark / PAGE_BYTES) * 0x9e3779b97f4a7c15 >> 32;
    // The second quarter of a part keeps byte 3 well away from 0x00 and 0xff.
    size_t quarter = part / 4 / HUGE_PAGE_BYTES;
    zone->heap = start + (HEAP_AT + dice % HEAP_STARTS) * part + (quarter + (dice >> 4) % quarter) * HUGE_PAGE_BYTES;
    zone->heap_bytes = HEAP_PARTS * part;
    zone->metadata = page + (1 + (dice >> 16) % (4 * quarter)) * HUGE_PAGE_BYTES;
    zone->metadata_bytes = (PARTS - METADATA_AT - 2) * part;
    return true;
}

// Whether the zone is part of a bigger one that another copy of the collector has claimed.
static bool is_inside_claim(uintptr_t start, unsigned shift) {
    while (++shift <= WIDEST_SHIFT) {
        size_t size = (size_t)1 << shift;
        uintptr_t page = (start & -size) + size / PARTS * METADATA_AT;
        // A sanitizer's reserve is mapped there too, but it also covers the page before.
        if (start >= size && memory_resident_bytes(page, PAGE_BYTES) && can_map(page - PAGE_BYTES))
            return true;
    }
    return false;
}

bool memory_claim_zone(struct zone *zone) {
    uintptr_t landmark = (uintptr_t)memory_map(PAGE_BYTES);
    if (!landmark)
        return false;
    memory_unmap(landmark, PAGE_BYTES);
    // Above AddressSanitizer's shadow memory; below executables and both of the kernel's layouts for mappings.
    static const uint8_t rare_bytes[] = {0x1d, 0x1c, 0x1e, 0x19, 0x1a, 0x17};
    for (size_t i = 0; i < sizeof rare_bytes; i++)
        if (claim(zone, (uintptr_t)rare_bytes[i] << WIDEST_SHIFT, (size_t)1 << WIDEST_SHIFT, landmark))
            return true;
    // The address space has only 39 or 42 bits, or ThreadSanitizer has reserved most of it.
    for (unsigned shift = WIDEST_SHIFT; shift >= NARROWEST_SHIFT; shift--)
        for (uintptr_t i = 1; i < MOST_ZONES; i++)
            if (!is_inside_claim(i << shift, shift) && claim(zone, i << shift, (size_t)1 << shift, landmark))
                return true;
    return false;
}

bool memory_is_parents(void) {
    if (!owner)
        return false;
    if (*owner == 0)
        *owner = os_process_id();
    return *owner != os_process_id();
}
