// Which chunks to set aside next. A chunk has one file, which is never written twice, so pages that change and are lost
// after a chunk was set aside cost a new file for all of it. It pays to wait until most of a chunk is lost; and what
// waits is bounded.
#include "collector/probation/internal.h"
#include "collector/schedule/pace.h"
#include "platform/memory/scratch.h"

// A program that has lost less than this writes no file.
#define LEAST_WORTH_STARTING (8 * MB)
// Lost pages that may wait for their neighbours: this much, and a share of the live data.
#define LEAST_WAITING (10 * MB)
// Until a batch is committed it takes extra memory: a second copy of its live pages, and the pages that were read back
// from an older file to be written again. It accepts no more chunks once that comes to this much.
#define MOST_EXTRA (2 * MB)
enum {
    WAITING_DIVISOR = 16,
    // A chunk is ripe if all but one part in this many of its extent would be given back.
    RIPE_DIVISOR = 4,
    // Less is not worth a file and a mapping. At most 32 KB a chunk stay in memory for that reason.
    LEAST_GAIN_PAGES = 8,
    // A live page will probably be lost later, and so call for another file.
    LIVE_PAGE_WEIGHT = 3,
};

struct extent choose_extent(size_t chunk, const struct page_set *lost) {
    struct extent extent = set_aside_of(chunk)->file;
    for (unsigned unit = 0; unit < CHUNK_UNITS; unit++) {
        if (!lost->of_unit[unit])
            continue;
        size_t first = unit * PAGES_PER_UNIT + lowest_bit(lost->of_unit[unit]);
        size_t end = unit * PAGES_PER_UNIT + highest_bit(lost->of_unit[unit]) + 1;
        extent.first = (uint16_t)(extent.end ? min_size(extent.first, first) : first);
        extent.end = (uint16_t)max_size(extent.end, end);
    }
    return extent;
}

struct page_set choose_droppable(size_t chunk, const struct census *census) {
    const struct aside *aside = set_aside_of(chunk);
    const uint64_t *in_file = term_of(chunk)->in_file;
    struct page_set pages = {0};
    for (uint64_t units = in_file ? aside->filed & ~aside->remapped & ~census->altered : 0; units; units &= units - 1) {
        unsigned unit = lowest_bit(units);
        for (unsigned page = 0; page < PAGES_PER_UNIT; page++)
            if (in_file[unit * PAGES_PER_UNIT + page])
                pages.of_unit[unit] |= (uint8_t)(bit(page) & census->lost.of_unit[unit] & ~aside->pages.of_unit[unit]);
    }
    return pages;
}

void choose_count(size_t chunk, struct census *census) {
    set_aside_census(chunk, census);
    const struct aside *aside = set_aside_of(chunk);
    struct term *term = term_of(chunk);
    struct extent extent = choose_extent(chunk, &census->lost);
    size_t lost = page_set_count(&census->lost);
    term->length = extent.end - extent.first;
    term->live = (uint16_t)(term->length - lost);
    term->lost_bytes = (uint32_t)census->lost_bytes;
    term->must_stay = lost && ((census->altered & extent_units(extent)) || (term->live && probation.has_device) ||
                               (!probation.no_disk && scratch_is_forbidden(chunk_page_start(chunk, extent.first),
                                                                           (size_t)term->length * PAGE_BYTES)));
    bool stays = term->must_stay || probation.no_disk;
    // What was set aside in memory goes to the disk once there is one again. The reverse would gain nothing.
    size_t done = stays == aside_is_on_disk(aside) ? (stays ? lost : 0) : page_set_count(&aside->pages);
    struct page_set droppable = choose_droppable(chunk, census);
    term->droppable = (uint16_t)page_set_count(&droppable);
    term->gain = (uint16_t)(lost - min_size(done + term->droppable, lost));
    if (stays) {
        term->live = 0;
        term->length = term->gain;
    }
}

static bool is_candidate(const struct term *term) {
    // Moving more live pages than are given back would not pay. So at worst the lost pages equal the live ones.
    return term->gain >= (term->live || term->length > term->gain ? LEAST_GAIN_PAGES : 1) && term->gain >= term->live &&
           term->rest_until <= probation.clock && term->reviewed != probation.round;
}

static bool is_ripe(const struct term *term) {
    return term->length - term->gain <= term->length / RIPE_DIVISOR;
}

static int merit(const struct term *term) {
    return term->gain - LIVE_PAGE_WEIGHT * term->live;
}

// The least merit that an unripe chunk needs, for no more than `allowed` pages to be left waiting.
static int least_merit(size_t allowed) {
    enum { LOWEST = -LIVE_PAGE_WEIGHT * CHUNK_PAGES, STEP = 8, BINS = (CHUNK_PAGES - LOWEST) / STEP + 1 };
    uint32_t pages[BINS] = {0};
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        const struct term *term = term_of(chunk);
        if (pages_chunk(chunk)->has_lost && is_candidate(term) && !is_ripe(term))
            pages[(merit(term) - LOWEST) / STEP] += term->gain;
    }
    int bin = 0;
    for (size_t waiting = 0; bin < BINS && (waiting += pages[bin]) <= allowed;)
        bin++;
    return LOWEST + bin * STEP;
}

size_t choose_chunks(size_t *chunks, size_t most, bool all, size_t *backlog) {
    int least = least_merit(all ? 0 : schedule_room(LEAST_WAITING + pace_live() / WAITING_DIVISOR) / PAGE_BYTES);
    size_t count = 0, extra = 0;
    *backlog = 0;
    for (size_t chunk = 0; chunk < probation.chunks; chunk++) {
        const struct term *term = term_of(chunk);
        if (!pages_chunk(chunk)->has_lost || !is_candidate(term) || !(is_ripe(term) || merit(term) >= least))
            continue;
        *backlog += (size_t)term->gain * PAGE_BYTES;
        if (count < most && extra < MOST_EXTRA && !term->in_batch) {
            chunks[count++] = chunk;
            extra += (size_t)(term->length - term->gain) * PAGE_BYTES;
        }
    }
    if (!all && !probation.clock && *backlog < schedule_room(LEAST_WORTH_STARTING))
        count = *backlog = 0;
    return count;
}

size_t choose_backlog(void) {
    size_t backlog;
    choose_chunks(NULL, 0, false, &backlog);
    return backlog;
}
