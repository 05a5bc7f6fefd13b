// Finding out whether the program has used what was set aside. On disk, a page that has been read or written is in the
// page tables again. In memory only a write can be seen, by a checksum.
#include "base/assert.h"
#include "collector/probation/internal.h"
#include "platform/memory/pagemap.h"
#include "platform/memory/scratch.h"
#include "platform/os.h"
#include "platform/threads/stop.h"

#include <string.h>

// Above a stopped thread's stack pointer: the frames of free or realloc, and their caller's.
enum { NEAR_FRAMES_BYTES = 512 };
// A chunk whose lost pages are in use rests for twice as many collections each time.
enum { MOST_SETBACKS = 16 };

// A page's checksum is a hash, and above it a 1 if the page is not all zeroes. So a chunk's also counts such pages.
enum { HASH_BITS = 44, COUNT_SHIFT = 54 };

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
    const uint64_t step = keys[0];
    uint64_t left = step * address, right = keys[1] + left;
    uint64_t sum = 0, any = 0;
    for (size_t i = 0; i < PAGE_BYTES / sizeof *words; i += 2) {
        unsigned __int128 product = (unsigned __int128)(words[i] ^ (left += step)) * (words[i + 1] ^ (right -= step));
        sum += (uint64_t)product ^ (uint64_t)(product >> 64);
        any |= words[i] | words[i + 1];
    }
    return any ? sum >> (64 - HASH_BITS) | bit(COUNT_SHIFT) : 0;
}

struct page_set pages_present(size_t chunk, const struct page_set *among) {
    uint8_t states[CHUNK_PAGES];
    if (!pagemap_states(chunk_address(chunk), CHUNK_PAGES, states))
        return *among;
    struct page_set present = {0};
    for (size_t page = 0; page < CHUNK_PAGES; page++)
        if (states[page] != PAGE_ABSENT)
            page_set_add(&present, page);
    return page_set_common(&present, among);
}

uint64_t pages_checksum(size_t chunk, const struct page_set *pages) {
    // Rule 2: the collector takes no fault on a file's page.
    const struct page_set on_disk = page_set_common(pages, &record_of(chunk)->cohorts[ON_DISK].pages);
    ASSERT(page_set_is_empty(&on_disk));
    const struct page_set present = pages_present(chunk, pages);
    uint64_t sum = 0;
    EACH_RUN(run, &present) {
        for (uintptr_t page = chunk_page(chunk, run.first); page < chunk_page(chunk, run.end); page += PAGE_BYTES)
            sum += page_checksum((const void *)page, page);
    }
    return sum;
}

bool touches_find(size_t chunk, struct page_set *read, struct page_set *written) {
    uint8_t states[CHUNK_PAGES];
    *read = *written = (struct page_set){0};
    if (!pagemap_states(chunk_address(chunk), CHUNK_PAGES, states))
        return false;
    EACH_RUN(run, &record_of(chunk)->cohorts[ON_DISK].pages) {
        for (size_t page = run.first; page < run.end; page++)
            if (states[page] == PAGE_OF_FILE || states[page] == PAGE_PRIVATE)
                page_set_add(states[page] == PAGE_OF_FILE ? read : written, page);
    }
    return true;
}

// The kernel empties pages by itself, after MADV_FREE, or in a child after MADV_WIPEONFORK.
void touches_note_change(size_t chunk, uint64_t before, uint64_t now) {
    struct record *record = record_of(chunk);
    if (now >> COUNT_SHIFT < before >> COUNT_SHIFT)
        return;
    probation_note_hiding("it changed a block to which no pointer could be found");
    record->setbacks += record->setbacks < MOST_SETBACKS;
    record->rest_until = probation.round + (1U << record->setbacks);
}

static bool check_disk(size_t chunk) {
    struct page_set read, touched;
    if (!touches_find(chunk, &read, &touched))
        return false;
    // A trace says that it will read a chunk before it does.
    bool ours = __atomic_load_n(&record_of(chunk)->was_read, __ATOMIC_SEQ_CST);
    if (!ours)
        page_set_join(&touched, &read);
    struct run first = {0};
    if (!page_set_next_run(&touched, &first))
        return !ours;
    // An mlockall that we did not see has brought them all in, and whether they were used since cannot be told.
    if (!scratch_is_locked(chunk_page(chunk, first.first), PAGE_BYTES))
        probation_note_hiding("it used a block to which no pointer could be found");
    return false;
}

bool touches_check(size_t chunk, enum medium medium) {
    struct record *record = record_of(chunk);
    const struct page_set *pages = &record->cohorts[medium].pages;
    if (page_set_is_empty(pages))
        return true;
    if (medium == ON_DISK)
        return check_disk(chunk);
    uint64_t now = pages_checksum(chunk, pages);
    if (now == record->checksum)
        return true;
    touches_note_change(chunk, record->checksum, now);
    record->checksum = now;
    page_set_remove(&record->served, pages);
    cohort_restart(&record->cohorts[medium]);
    return false;
}

void touches_survey(uint64_t deadline) {
    static size_t cursor;
    for (size_t looked = 0; looked < probation.chunks && !RELAXED_LOAD(probation.hides_pointers); looked++) {
        cursor = (cursor + 1) % probation.chunks;
        if (!record_of(cursor)->files)
            continue;
        touches_check(cursor, ON_DISK);
        if (os_now() >= deadline)
            return;
    }
}

uint64_t units_in_hand(size_t chunk) {
    return record_of(chunk)->in_hand_at == probation.pauses ? record_of(chunk)->in_hand : 0;
}

static void note_unit(uintptr_t address) {
    size_t chunk = chunk_number(address);
    if (chunk >= probation.chunks)
        return;
    record_of(chunk)->in_hand = units_in_hand(chunk) | bit(unit_number(address) % CHUNK_UNITS);
    record_of(chunk)->in_hand_at = probation.pauses;
}

void touches_note_pinned(uintptr_t begin, uintptr_t end) {
    for (uintptr_t at = round_down(begin, UNIT_BYTES); at < end; at += UNIT_BYTES)
        note_unit(at);
}

static void note_words(uintptr_t begin, uintptr_t end) {
    uintptr_t words[NEAR_FRAMES_BYTES / sizeof(uintptr_t)];
    for (; begin < end; begin += sizeof words) {
        long size = pagemap_copy(words, begin, min_size(end - begin, sizeof words));
        for (long i = 0; i < size / (long)sizeof *words; i++)
            note_unit(words[i]);
    }
    // Left on the stack, they would be roots.
    explicit_bzero(words, sizeof words);
}

void touches_note_threads(void) {
    for (size_t i = 0; i < stop_count(); i++) {
        const struct stopped_thread *thread = stop_thread(i);
        if (!stop_is_parked(thread))
            continue;
        note_words(thread->handler_sp, thread->handler_sp + NEAR_FRAMES_BYTES);
        note_words(thread->sp - RED_ZONE, thread->sp + NEAR_FRAMES_BYTES);
    }
}
