#include "heap/page_heap.h"

#include "base/assert.h"
#include "base/meta.h"
#include "heap/huge_pages.h"
#include "platform/limits/limits.h"
#include "platform/memory/memory.h"

// How far beyond the mapped heap false pointers are noticed.
#define BLACKLIST_MARGIN (64 * MB)
// A run this big goes back to the kernel as soon as it is freed, as it does under glibc.
#define PURGE_AT_ONCE (64 * MB)
// Holes may stay resident up to a sixteenth of the most that was used, or this much, so that purging is not constant.
#define MIN_SLACK (1 * MB)
enum { TIGHTEST_SLACK_SHIFT = 4 };
// Runs of up to this many units, which covers every small block, each have a place where their search starts.
enum { HINTS = 16 };
// Address space that the metadata keeps mapped and unused, for the mark stack and the list of mappings. Under
// `ulimit -v` the heap must not take the last of it, or the collection that would make room could not run.
#define COLLECTOR_RESERVE (2 * MB)
// With no such limit a heap smaller than this goes without, so that it fits the usual 8 MB that mlockall may lock.
#define RESERVE_FROM (8 * MB)

static struct {
    struct chunk *chunks;
    size_t count; // of chunks within heap.span
    // No free run of i + 1 units begins below lowest[shun_blacklist][i].
    size_t lowest[2][HINTS];
    // The heap may keep most_used >> slack_shift more than most_used resident before growth has to be paid for by
    // purging holes. The slack widens if that keeps happening.
    size_t most_used;
    unsigned slack_shift;
    size_t paid;
    size_t apart; // the chunk that pages_find_apart is filling, or 0
} pages;

struct chunk *pages_chunk(size_t index) {
    return &pages.chunks[index];
}

size_t pages_chunk_count(void) {
    return __atomic_load_n(&pages.count, __ATOMIC_ACQUIRE);
}

#define EACH_CHUNK(index, first, units)                                                                                \
    for (size_t index = (first) / CHUNK_UNITS; (index)*CHUNK_UNITS < (first) + (units); (index)++)

static bool cover(size_t units) {
    size_t span = round_up(units * UNIT_BYTES + BLACKLIST_MARGIN, CHUNK_BYTES);
    if (span <= heap.span)
        return true;
    if (span > meta_zone()->heap_bytes || !meta_grow(TABLE_BLOCKS, span / UNIT_BYTES * sizeof(struct block)) ||
        !meta_grow(TABLE_CHUNKS, span / CHUNK_BYTES * sizeof(struct chunk)))
        return false;
    __atomic_store_n(&pages.count, span / CHUNK_BYTES, __ATOMIC_RELEASE);
    __atomic_store_n(&heap.span, span, __ATOMIC_RELEASE);
    __atomic_store_n(&heap.quick_span, heap.settings.quick_free ? span : 0, __ATOMIC_RELEASE);
    return true;
}

bool pages_start(void) {
    pages.chunks = meta_table(TABLE_CHUNKS);
    pages.slack_shift = TIGHTEST_SLACK_SHIFT;
    if (!cover(1))
        return false;
    // Unit 0 ends lists, and heap.base itself is in our data, which is a root.
    pages.chunks[0].used = 1;
    return true;
}

// The first unit in [from, limit) that is barred, or that is not; `limit` if there is none.
static size_t next_unit(size_t from, size_t limit, bool barred, bool shun_blacklist) {
    uint64_t wanted = ~(uint64_t)0 << from % CHUNK_UNITS;
    size_t index = from / CHUNK_UNITS;
    for (; index < pages.count && index * CHUNK_UNITS < limit; index++, wanted = ~(uint64_t)0) {
        const struct chunk *chunk = &pages.chunks[index];
        uint64_t bits = chunk->used | (shun_blacklist ? chunk->old_blacklist | chunk->new_blacklist : 0);
        bits |= shun_blacklist && index && index == pages.apart ? ~(uint64_t)0 : 0;
        bits = (barred ? bits : ~bits) & wanted;
        if (bits)
            return min_size(index * CHUNK_UNITS + lowest_bit(bits), limit);
    }
    return barred ? limit : min_size(max_size(from, index * CHUNK_UNITS), limit);
}

static size_t first_fit(size_t from, size_t units, size_t alignment, bool shun_blacklist) {
    for (;;) {
        from = next_unit(from, SIZE_MAX, false, shun_blacklist);
        from = unit_number(round_up(unit_start(from), alignment));
        size_t obstacle = next_unit(from, from + units, true, shun_blacklist);
        if (obstacle == from + units)
            return from;
        from = obstacle;
    }
}

size_t pages_find(size_t units, size_t alignment, bool shun_blacklist) {
    size_t hinted = min_size(units, HINTS);
    size_t *lowest = &pages.lowest[shun_blacklist][hinted - 1];
    *lowest = first_fit(*lowest, hinted, UNIT_BYTES, shun_blacklist);
    if (units == hinted && alignment <= UNIT_BYTES)
        return *lowest;
    return first_fit(*lowest, units, max_size(alignment, UNIT_BYTES), shun_blacklist);
}

static void lower_hints(size_t first) {
    for (size_t i = 0; i < HINTS; i++) {
        size_t earliest = first > i ? first - i : 0;
        pages.lowest[false][i] = min_size(pages.lowest[false][i], earliest);
        pages.lowest[true][i] = min_size(pages.lowest[true][i], earliest);
    }
}

// An empty chunk is best. But a big hole further down must do, or a few survivors would make the heap spread for ever.
size_t pages_find_apart(size_t units) {
    enum { FAR_DOWN = 4 * CHUNK_UNITS };
    size_t first = first_fit(pages.apart * CHUNK_UNITS, units, UNIT_BYTES, false);
    if (pages.apart && first + units <= (pages.apart + 1) * CHUNK_UNITS)
        return first;
    lower_hints(pages.apart * CHUNK_UNITS);
    size_t hole = pages_find(max_size(units, HINTS), UNIT_BYTES, false);
    size_t empty = pages_find(max_size(units, CHUNK_UNITS), CHUNK_BYTES, false);
    first = hole + FAR_DOWN < empty ? hole : empty;
    pages.apart = (first + units - 1) / CHUNK_UNITS;
    return first;
}

bool pages_are_free(size_t first, size_t units) {
    return next_unit(first, first + units, true, false) == first + units;
}

bool pages_are_resident(size_t first, size_t units) {
    EACH_CHUNK(index, first, units) {
        if (index >= pages.count || (bits_in_chunk(index, first, units) & ~pages.chunks[index].resident))
            return false;
    }
    return true;
}

static enum map_result map_chunks(size_t first, size_t count) {
    if ((heap.mapped >= RESERVE_FROM || limits_count_mappings()) && !meta_reserve(COLLECTOR_RESERVE))
        return MAP_REFUSED;
    enum map_result result = memory_map_at(chunk_address(first), count * CHUNK_BYTES);
    bool unlocked =
        result == MAP_REFUSED && count == 1 && memory_map_unlocked(chunk_address(first), count * CHUNK_BYTES);
    if (result != MAP_DONE && !unlocked)
        return result;
    if (!cover((first + count) * CHUNK_UNITS)) {
        memory_unmap(chunk_address(first), count * CHUNK_BYTES);
        return MAP_REFUSED;
    }
    for (size_t i = first; i < first + count; i++) {
        pages.chunks[i].state = CHUNK_MAPPED;
        pages.chunks[i].unlocked = unlocked;
    }
    heap.mapped += count * CHUNK_BYTES;
    return MAP_DONE;
}

// Finds the first of these chunks that a stranger has mapped, and bars it.
static enum map_result fence_off(size_t first, size_t count) {
    for (size_t i = first; i < first + count; i++) {
        enum map_result result = map_chunks(i, 1);
        if (result == MAP_OCCUPIED && cover((i + 1) * CHUNK_UNITS)) {
            pages.chunks[i] = (struct chunk){.used = ~(uint64_t)0, .state = CHUNK_FOREIGN};
            return MAP_OCCUPIED;
        }
        if (result != MAP_DONE)
            return MAP_REFUSED;
    }
    return MAP_DONE;
}

static bool is_mapped(size_t index) {
    return index < pages.count && pages.chunks[index].state == CHUNK_MAPPED;
}

static enum map_result map_run(size_t first, size_t units) {
    size_t end = round_up(first + units, CHUNK_UNITS) / CHUNK_UNITS;
    if (end > meta_zone()->heap_bytes / CHUNK_BYTES)
        return MAP_REFUSED;
    for (size_t index = first / CHUNK_UNITS; index < end; index++) {
        size_t count = 0;
        while (index + count < end && !is_mapped(index + count))
            count++;
        enum map_result result = count ? map_chunks(index, count) : MAP_DONE;
        if (result == MAP_OCCUPIED)
            result = fence_off(index, count);
        if (result != MAP_DONE)
            return result;
        index += count;
    }
    return MAP_DONE;
}

// Keeps fragmentation out of the resident size: fresh pages were taken, so give back as many from holes.
static void pay_for_growth(void) {
    size_t allowed = pages.most_used + max_size(pages.most_used >> pages.slack_shift, MIN_SLACK);
    if (heap.used + heap.idle <= allowed)
        return;
    size_t excess = heap.used + heap.idle - allowed + MIN_SLACK / 2;
    pages_purge(excess);
    pages.paid += excess;
    if (pages.paid > 2 * pages.most_used && pages.slack_shift > 0) {
        pages.slack_shift--;
        pages.paid = 0;
    }
}

// Under mlockall, a chunk that the limit had no room for is locked as it is used.
static bool lock_if_asked(size_t first, size_t units) {
    bool unlocked = false;
    EACH_CHUNK(index, first, units) {
        unlocked |= pages.chunks[index].unlocked;
    }
    return !unlocked || pages_are_resident(first, units) || pages_renew(first, units);
}

enum take_result pages_take(size_t first, size_t units) {
    size_t limit = RELAXED_LOAD(heap.limit);
    if (limit && heap.used + units * UNIT_BYTES > limit)
        return TAKE_REFUSED;
    enum map_result mapped = map_run(first, units);
    if (mapped != MAP_DONE)
        return mapped == MAP_OCCUPIED ? TAKE_AGAIN : TAKE_REFUSED;
    if (!lock_if_asked(first, units))
        return TAKE_REFUSED;
    huge_pages_choose(first, units);
    size_t resident = 0;
    EACH_CHUNK(index, first, units) {
        struct chunk *chunk = &pages.chunks[index];
        uint64_t bits = bits_in_chunk(index, first, units);
        ASSERT(chunk->state == CHUNK_MAPPED && !(chunk->used & bits));
        resident += count_bits(chunk->resident & bits);
        chunk->used |= bits;
        chunk->resident |= bits;
        chunk->aged &= ~bits;
        if (chunk->resident == ~(uint64_t)0)
            huge_pages_set_holed(index, false);
    }
    heap.used += units * UNIT_BYTES;
    heap.idle -= resident * UNIT_BYTES;
    pages.most_used = max_size(pages.most_used, heap.used);
    if (resident < units)
        pay_for_growth();
    if (limit && heap.used + heap.idle > limit)
        pages_purge(heap.used + heap.idle - limit);
    heap.peak = max_size(heap.peak, heap.used + heap.idle);
    return resident ? TAKEN_RESIDENT : TAKEN_ZEROED;
}

static void note_purged(struct chunk *chunk, uint64_t bits) {
    ASSERT(!(chunk->used & bits));
    heap.idle -= (size_t)count_bits(bits & chunk->resident) * UNIT_BYTES;
    chunk->resident &= ~bits;
    chunk->aged &= ~bits;
}

// `bits` are unused units of the chunk.
static void purge(size_t index, uint64_t bits) {
    struct chunk *chunk = &pages.chunks[index];
    if (!bits)
        return;
    // A huge page also made resident the units that were never taken.
    if (chunk_may_be_huge(chunk))
        bits |= ~chunk->resident & ~chunk->used;
    while (bits) {
        uint64_t run = lowest_run(bits);
        bits &= ~run;
        // It fails for locked memory.
        if (memory_purge(unit_start(index * CHUNK_UNITS + lowest_bit(run)), (size_t)count_bits(run) * UNIT_BYTES))
            note_purged(chunk, run);
    }
    huge_pages_set_holed(index, chunk->resident != 0);
}

void pages_note_purged(size_t first, size_t units) {
    EACH_CHUNK(index, first, units) {
        struct chunk *chunk = &pages.chunks[index];
        uint64_t bits = bits_in_chunk(index, first, units);
        if (chunk_may_be_huge(chunk) && ~bits)
            purge(index, bits);
        note_purged(chunk, bits);
    }
}

bool pages_renew(size_t first, size_t units) {
    if (!memory_renew(unit_start(first), units * UNIT_BYTES))
        return false;
    huge_pages_advise_again(unit_start(first), units * UNIT_BYTES);
    EACH_CHUNK(index, first, units) {
        RELAXED_STORE(pages.chunks[index].tracked, false);
    }
    return true;
}

static void unmap_if_vacant(size_t index) {
    struct chunk *chunk = &pages.chunks[index];
    if (chunk->state != CHUNK_MAPPED || chunk->used || chunk->resident ||
        !memory_unmap(chunk_address(index), CHUNK_BYTES))
        return;
    chunk->state = CHUNK_UNMAPPED;
    chunk->tracked = false;
    huge_pages_forget(index);
    heap.mapped -= CHUNK_BYTES;
}

void pages_give(size_t first, size_t units) {
    size_t bytes = units * UNIT_BYTES;
    heap.used -= bytes;
    heap.idle += bytes;
    // Under a limit on address space, the program may want it for a mapping of its own.
    bool limited = bytes >= 2 * (size_t)CHUNK_BYTES && limits_count_mappings();
    EACH_CHUNK(index, first, units) {
        uint64_t bits = bits_in_chunk(index, first, units);
        struct chunk *chunk = &pages.chunks[index];
        ASSERT((chunk->used & bits) == bits);
        chunk->used &= ~bits;
        if (RELAXED_LOAD(chunk->young) & bits)
            __atomic_fetch_and(&chunk->young, ~bits, __ATOMIC_RELAXED);
    }
    if ((limited || bytes >= PURGE_AT_ONCE) && memory_purge(unit_start(first), bytes))
        pages_note_purged(first, units);
    if (limited) {
        EACH_CHUNK(index, first, units) {
            unmap_if_vacant(index);
        }
    }
    lower_hints(first);
}

void pages_purge_chunk(size_t index) {
    purge(index, pages.chunks[index].resident & ~pages.chunks[index].used);
}

void pages_purge(size_t bytes) {
    size_t goal = heap.idle - min_size(bytes, heap.idle);
    for (size_t index = pages.count; index-- > 0 && heap.idle > goal;)
        purge(index, pages.chunks[index].resident & ~pages.chunks[index].used);
}

void pages_decay(bool all) {
    bool limited = limits_count_mappings();
    size_t before = heap.idle;
    for (size_t index = 0; index < pages.count; index++) {
        struct chunk *chunk = &pages.chunks[index];
        purge(index, all ? chunk->resident & ~chunk->used : chunk->aged);
        chunk->aged = chunk->resident & ~chunk->used;
        if (limited)
            unmap_if_vacant(index);
    }
    if (heap.idle < before)
        pages.most_used = min_size(pages.most_used, heap.used + heap.idle);
}

void blacklist_add(size_t unit) {
    uint64_t *list = &pages.chunks[unit / CHUNK_UNITS].new_blacklist;
    if (!(RELAXED_LOAD(*list) & bit(unit % CHUNK_UNITS)))
        __atomic_fetch_or(list, bit(unit % CHUNK_UNITS), __ATOMIC_RELAXED);
}

bool blacklist_has_new(size_t unit) {
    return RELAXED_LOAD(pages.chunks[unit / CHUNK_UNITS].new_blacklist) & bit(unit % CHUNK_UNITS);
}

void blacklist_expire(void) {
    for (size_t index = 0; index < pages.count; index++) {
        pages.chunks[index].old_blacklist = pages.chunks[index].new_blacklist;
        pages.chunks[index].new_blacklist = 0;
    }
    for (size_t i = 0; i < HINTS; i++)
        pages.lowest[true][i] = 0;
}

bool heap_owns(uintptr_t address, uintptr_t *end) {
    if (address - heap.base >= heap.span) {
        if (address < heap.base)
            *end = min_size(*end, heap.base);
        return false;
    }
    size_t index = chunk_number(address);
    bool ours = is_mapped(index);
    while (index < pages.count && is_mapped(index) == ours && chunk_address(index) < *end)
        index++;
    *end = min_size(*end, chunk_address(index));
    return ours;
}
