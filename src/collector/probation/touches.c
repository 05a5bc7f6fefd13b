// Finding out whether the program has used what was set aside. On disk, a page that has been read or written is in the
// page tables again. In memory only a write can be seen, by a checksum.
#include "collector/probation/internal.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"
#include "platform/threads/stop.h"

#include <string.h>

// What one pause spends on the survey. A chunk takes a few microseconds, unless a worker is changing the mappings.
enum { SURVEY_NS = 200000 };
// With a page that is read, the kernel also maps those in the same aligned window that happen to be in its cache.
#define FAULT_AROUND (64 * KB)
// Above a stopped thread's stack pointer: the frames of free or realloc, and their caller's.
enum { NEAR_FRAMES_BYTES = 512 };

static uint64_t keys[2];

void touches_start(void) {
    if (!keys[0]) {
        keys[1] = os_random();
        keys[0] = os_random() | 1;
    }
}

// A sum of products of the words, each mixed with a secret key and its address, so that no change is likelier to go
// unseen than another.
uint64_t page_checksum(const void *bytes, uintptr_t address) {
    const uint64_t *words = bytes;
    uint64_t left = keys[0] * address;
    uint64_t right = keys[1] + left;
    uint64_t sum = 0;
    for (size_t i = 0; i < PAGE_BYTES / sizeof *words; i += 2) {
        unsigned __int128 product =
            (unsigned __int128)(words[i] ^ (left += keys[0])) * (words[i + 1] ^ (right -= keys[0]));
        sum += (uint64_t)product ^ (uint64_t)(product >> 64);
    }
    return sum;
}

static uint64_t units_changed(size_t chunk, const struct aside *aside) {
    uint64_t sums[CHUNK_UNITS] = {0};
    for (size_t page = 0; page < CHUNK_PAGES; page++) {
        uintptr_t start = chunk_page_start(chunk, page);
        if (page_set_has(&aside->pages, page))
            sums[page / PAGES_PER_UNIT] += page_checksum((const void *)start, start);
    }
    uint64_t changed = 0;
    for (unsigned unit = 0; unit < CHUNK_UNITS; unit++)
        if (aside->pages.of_unit[unit] && sums[unit] != term_of(chunk)->checksums[unit])
            changed |= bit(unit);
    return changed;
}

// Whether the page may have come in with a neighbour that the marker or the allocator had every right to read. That
// neighbour may have been written or dropped since, so its own state does not tell.
static bool has_innocent_cause(const struct aside *aside, const uint8_t *states, size_t page) {
    const unsigned window = FAULT_AROUND / UNIT_BYTES;
    uint64_t neighbours = bit_run((unsigned)round_down(page / PAGES_PER_UNIT, window), window);
    return states[page] == PAGE_OF_FILE && (aside->exposed & neighbours);
}

// *certain is set if the program must have been the cause.
static uint64_t units_mapped(const struct aside *aside, const uint8_t *states, bool *certain) {
    uint64_t mapped = 0;
    for (size_t page = aside->file.first; page < aside->file.end; page++) {
        if (states[page] != PAGE_ABSENT && page_set_has(&aside->pages, page)) {
            mapped |= bit(page / PAGES_PER_UNIT);
            *certain = *certain || !has_innocent_cause(aside, states, page);
        }
    }
    return mapped;
}

static uint64_t units_touched(size_t chunk, const uint8_t *states, bool *certain) {
    const struct aside *aside = set_aside_of(chunk);
    *certain = !aside_is_on_disk(aside);
    return *certain ? units_changed(chunk, aside) : units_mapped(aside, states, certain);
}

bool touches_check(size_t chunk) {
    const struct aside *aside = set_aside_of(chunk);
    if (!pages_chunk(chunk)->aside)
        return true;
    uint8_t states[CHUNK_PAGES];
    if (aside_is_on_disk(aside) && !pagemap_states(chunk_address(chunk), CHUNK_PAGES, states))
        return false;
    bool certain;
    if (!units_touched(chunk, states, &certain))
        return true;
    // The marker may have revived an object, and read it, since its block was last reclaimed.
    for (uint64_t units = pages_chunk(chunk)->aside & ~pages_chunk(chunk)->bare; units; units &= units - 1)
        set_aside_notice_revivals(block_of_unit(&heap.blocks[chunk * CHUNK_UNITS + lowest_bit(units)]));
    uint64_t touched = units_touched(chunk, states, &certain);
    if (!touched)
        return true;
    if (certain)
        probation_note_hiding(aside_is_on_disk(aside) ? "it used a block to which no pointer could be found"
                                                      : "it changed a block to which no pointer could be found");
    set_aside_withdraw(chunk, touched);
    term_set_back(term_of(chunk));
    return false;
}

void touches_survey(void) {
    static size_t cursor;
    uint64_t deadline = os_now() + SURVEY_NS;
    for (size_t looked = 0; looked < probation.chunks; looked++) {
        cursor = (cursor + 1) % probation.chunks;
        if (!aside_is_on_disk(set_aside_of(cursor)) || term_of(cursor)->in_batch)
            continue;
        touches_check(cursor);
        if (os_now() >= deadline)
            return;
    }
}

static void blacklist_words(uintptr_t begin, uintptr_t end) {
    uintptr_t words[NEAR_FRAMES_BYTES / sizeof(uintptr_t)];
    for (; begin < end; begin += sizeof words) {
        long size = pagemap_copy(words, begin, min_size(end - begin, sizeof words));
        for (long i = 0; i < size / (long)sizeof *words; i++)
            if (words[i] - heap.base < heap.span)
                blacklist_add(unit_number(words[i]));
    }
    // Left on the stack, they would be roots.
    memset(words, 0, sizeof words);
    __asm__ volatile("" : : "r"(words) : "memory");
}

void touches_note_threads(void) {
    for (size_t i = 0; i < stop_count(); i++) {
        const struct stopped_thread *thread = stop_thread(i);
        if (!stop_is_parked(thread))
            continue;
        blacklist_words(thread->handler_sp, thread->handler_sp + NEAR_FRAMES_BYTES);
        blacklist_words(thread->sp - RED_ZONE, thread->sp + NEAR_FRAMES_BYTES);
    }
}
