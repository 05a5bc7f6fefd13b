// Which pages to set aside. A run of pages on disk costs up to two mappings, and a process may have only so many. So
// the longest runs go first, and the others wait for their neighbours to be lost, as far as memory allows.
#include "collector/probation/internal.h"
#include "platform/memory/scratch.h"
#include "platform/os.h"

// Once anything has been set aside, less than this is not worth a file.
#define LEAST_LATER (1 * MB)
// Less than this is not worth writing a chunk again at once.
#define LEAST_AGAIN (256 * KB)
// The lost pages that may wait for their neighbours: this much, and a share of the heap.
#define LEAST_WAITING (8 * MB)
enum {
    WAITING_DIVISOR = 16,
    // Short runs would spend the mappings long before probation was full, so far more of those may wait.
    SHORT_MERIT = 16,
    SHORT_WAITING_DIVISOR = 6,
    // A run's merit is the pages that it gives back for two mappings. With less than the least, the mappings would be
    // spent before probation had lasted even as long as it does in memory. The best never waits.
    LEAST_MERIT = 2,
    BEST_MERIT = 64,
    FOR_GOOD_DIVISOR = 3, // of the limit in memory
    // A direct read or write is of at least a sector.
    SECTOR_BYTES = 512,
};

struct totals {
    size_t by_merit[BEST_MERIT + 1], for_memory, lost; // bytes
};

static struct {
    size_t cursor; // the next chunk to count; `probation.chunks` or more when the count is complete
    bool under_way, again;
    struct totals counting, counted;
    size_t least_merit;
    size_t next; // chunk to set aside
    size_t kept_for_good;
    bool has_begun;
} census;

static size_t merit(const struct record *record, struct run run) {
    const struct page_set *on_disk = &record->cohorts[ON_DISK].pages;
    // At the edge of a chunk, the next chunk's run is taken to go on.
    size_t mappings = (run.first > 0 && !page_set_has(on_disk, run.first - 1)) +
                      (size_t)(run.end < CHUNK_PAGES && !page_set_has(on_disk, run.end));
    return mappings ? min_size((run.end - run.first) * 2 / mappings, BEST_MERIT) : BEST_MERIT;
}

static struct page_set runs_of_merit(const struct record *record, size_t least) {
    struct page_set chosen = {0};
    EACH_RUN(run, &record->for_disk) {
        if (merit(record, run) >= least)
            page_set_add_run(&chosen, run);
    }
    return chosen;
}

// A device may be filling a buffer that only a request points to, and would go on filling the old pages.
size_t choose_biggest(void) {
    return probation.rings.may_be_busy && probation.rings.may_be_direct ? SECTOR_BYTES - 1 : SIZE_MAX;
}

// The last pages of a chunk are lost one by one, and are gathered up now and then.
static bool is_worth_writing(const struct record *record, const struct page_set *pages) {
    bool is_recent =
        record->files && probation_clock() - record->cohorts[ON_DISK].last_at < probation.limits[IN_MEMORY];
    return cohort_is_open(record, ON_DISK) && (!is_recent || page_set_bytes(pages) >= LEAST_AGAIN);
}

// Fills in the record's `for_disk`, and returns the pages that are to be set aside in memory.
static struct page_set count_chunk(size_t chunk) {
    struct record *record = record_of(chunk);
    struct lost_pages lost = set_aside_find(chunk, choose_biggest());
    record->lost_bytes = (uint32_t)lost.bytes;
    pages_chunk(chunk)->has_lost = lost.bytes || !page_set_is_empty(&record->cohorts[IN_MEMORY].pages);

    struct page_set held =
        page_set_of_units(record->rest_until > probation.round ? UINT64_MAX : units_pointed_at(chunk));
    page_set_join(&held, &record->reached);
    page_set_join(&held, &record->queued);
    page_set_join(&held, &record->cohorts[ON_DISK].pages);
    // Each failure to write them would begin their probation again.
    if (!writer_is_working())
        page_set_join(&held, &record->cohorts[IN_MEMORY].pages);
    page_set_remove(&lost.pages, &held);
    page_set_join(&lost.altered, &record->locked);

    struct page_set for_memory = probation.no_disk ? lost.pages : page_set_common(&lost.pages, &lost.altered);
    page_set_remove(&lost.pages, &for_memory);
    page_set_remove(&for_memory, &pages_chunk(chunk)->aside);
    if (RELAXED_LOAD(probation.hides_pointers) || !cohort_is_open(record, IN_MEMORY))
        for_memory = (struct page_set){0};
    record->for_disk = is_worth_writing(record, &lost.pages) ? lost.pages : (struct page_set){0};
    record->has_more_for_memory = !page_set_is_empty(&for_memory);
    return for_memory;
}

// Hidden structures are mostly made at start-up, so what is lost first is never reused. It goes by what is found lost
// first, not by what is set aside first: a chunk from start-up is seldom wholly lost.
static void keep_if_early(size_t chunk) {
    struct record *record = record_of(chunk);
    const struct block *units = &heap.blocks[chunk * CHUNK_UNITS];
    size_t most = probation.limits[IN_MEMORY] / FOR_GOOD_DIVISOR;
    bool has_part_of_a_giant = units[0].size > most || units[CHUNK_UNITS - 1].size > most;
    if (census.kept_for_good >= most || record->for_good || !record->lost_bytes || has_part_of_a_giant)
        return;
    record->for_good = true;
    // The rest of the chunk may be lost later, so it counts for something too.
    census.kept_for_good += max_size(record->lost_bytes, CHUNK_BYTES / 2);
}

void census_begin(void) {
    census.again = true;
}

static void conclude(void) {
    census.counted = census.counting;
    size_t waiting = 0;
    for (census.least_merit = LEAST_MERIT; census.least_merit < BEST_MERIT; census.least_merit++) {
        size_t divisor = census.least_merit < SHORT_MERIT ? SHORT_WAITING_DIVISOR : WAITING_DIVISOR;
        waiting += census.counted.by_merit[census.least_merit];
        if (waiting > schedule_room(LEAST_WAITING + RELAXED_LOAD(heap.used) / divisor))
            break;
    }
    census.under_way = false;
}

bool census_is_to_begin(void) {
    return census.again && !census.under_way;
}

enum census_progress census_continue(uint64_t deadline) {
    if (!census.under_way && !census.again)
        return CENSUS_NONE;
    if (!census.under_way) {
        census.counting = (struct totals){0};
        census.cursor = 0;
        census.under_way = true;
        census.again = false;
    }
    lock_acquire(&heap.lock);
    while (census.cursor < probation.chunks) {
        size_t chunk = census.cursor++;
        const struct record *record = record_of(chunk);
        if (!pages_chunk(chunk)->has_lost)
            continue;
        const struct page_set for_memory = count_chunk(chunk);
        keep_if_early(chunk);
        census.counting.for_memory += page_set_bytes(&for_memory);
        census.counting.lost += record->lost_bytes;
        EACH_RUN(run, &record->for_disk) {
            census.counting.by_merit[merit(record, run)] += run_bytes(run);
        }
        if (os_now() >= deadline)
            break;
    }
    lock_release(&heap.lock);
    if (census.cursor < probation.chunks)
        return CENSUS_UNDER_WAY;
    conclude();
    return CENSUS_FINISHED;
}

size_t census_lost(void) {
    return census.counted.lost;
}

static bool disk_is_open(void) {
    return !probation.no_disk && mappings_used() < mappings_allowed();
}

static size_t bytes_due(size_t least_merit) {
    size_t bytes = census.counted.for_memory;
    for (size_t merit = least_merit; merit <= BEST_MERIT && disk_is_open(); merit++)
        bytes += census.counted.by_merit[merit];
    return bytes;
}

size_t census_backlog(void) {
    return bytes_due(max_size(census.least_merit, LEAST_MERIT));
}

static size_t least_merit(bool urgent) {
    return urgent ? LEAST_MERIT : max_size(census.least_merit, LEAST_MERIT);
}

static size_t least_merit_for(const struct record *record, bool urgent) {
    return disk_is_open() && writer_queued() < QUEUE_LENGTH && !record->is_queued ? least_merit(urgent) : SIZE_MAX;
}

// Moves census.next on to a chunk that has pages to set aside. False if there is none.
static bool find_next(bool urgent) {
    for (size_t looked = 0; looked < probation.chunks; looked++, census.next++) {
        const struct record *record = record_of(census.next %= probation.chunks);
        if (!pages_chunk(census.next)->has_lost)
            continue;
        const struct page_set runs = runs_of_merit(record, least_merit_for(record, urgent));
        if (record->has_more_for_memory || !page_set_is_empty(&runs))
            return true;
    }
    return false;
}

bool choose_is_due(bool urgent) {
    size_t least = urgent || writer_queued() ? 1 : schedule_room(census.has_begun ? LEAST_LATER : LEAST_AT_FIRST);
    return bytes_due(least_merit(urgent)) >= least && find_next(urgent);
}

static void discount(size_t *total, size_t bytes) {
    *total -= min_size(bytes, *total);
}

// A lock asks that a page never reach a disk. The program may have taken it without a call that we could see.
static struct page_set locked_among(size_t chunk, const struct page_set *pages) {
    struct page_set locked = {0};
    EACH_RUN(run, pages) {
        if (!scratch_is_locked(chunk_page(chunk, run.first), run_bytes(run)))
            continue;
        for (size_t page = run.first; page < run.end; page++)
            if (scratch_is_locked(chunk_page(chunk, page), PAGE_BYTES))
                page_set_add(&locked, page);
    }
    return locked;
}

static void set_aside(size_t chunk, struct page_set pages) {
    page_set_remove(&pages, &pages_chunk(chunk)->aside);
    set_aside_add(chunk, &pages);
    discount(&census.counted.lost, page_set_bytes(&pages));
}

// What has been in memory for want of a disk goes there once there is one.
static void queue(size_t chunk, const struct page_set *pages) {
    struct record *record = record_of(chunk);
    const struct page_set moving = page_set_common(pages, &record->cohorts[IN_MEMORY].pages);
    if (page_set_is_empty(pages) || (!page_set_is_empty(&moving) && !touches_check(chunk, IN_MEMORY)))
        return;
    cohort_remove(chunk, IN_MEMORY, &moving);
    set_aside(chunk, *pages);
    record->queued = *pages;
    record->is_queued = true;
    mappings_reserve(pages, 1);
    writer_queue(&(struct item){.chunk = chunk,
                                .pages = *pages,
                                .present = pages_present(chunk, pages),
                                .for_good = record->for_good,
                                .may_append = record->may_append,
                                .serial = record->serial});
    record->may_append = true;
}

bool choose_one(bool urgent) {
    if (!find_next(urgent))
        return false;
    size_t chunk = census.next++;
    struct record *record = record_of(chunk);
    size_t least = least_merit_for(record, urgent);
    EACH_RUN(run, &record->for_disk) {
        discount(&census.counted.by_merit[merit(record, run)], merit(record, run) >= least ? run_bytes(run) : 0);
    }
    struct page_set for_memory = count_chunk(chunk), for_disk = runs_of_merit(record, least);
    discount(&census.counted.for_memory, page_set_bytes(&for_memory));
    page_set_remove(&record->for_disk, &for_disk);
    record->has_more_for_memory = false;

    const struct page_set in_hand = page_set_of_units(units_in_hand(chunk));
    page_set_remove(&for_memory, &in_hand);
    page_set_remove(&for_disk, &in_hand);
    struct page_set locked = locked_among(chunk, &for_disk);
    page_set_remove(&for_disk, &locked);
    page_set_join(&record->locked, &locked);
    page_set_remove(&locked, &pages_chunk(chunk)->aside);
    if (!page_set_is_empty(&locked) && !RELAXED_LOAD(probation.hides_pointers))
        page_set_join(&for_memory, &locked);

    set_aside(chunk, for_memory);
    cohort_add(chunk, IN_MEMORY, &for_memory);
    queue(chunk, &for_disk);
    census.has_begun = true;
    return true;
}
