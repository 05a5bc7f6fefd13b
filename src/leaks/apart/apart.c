#include "leaks/apart/apart.h"

#include "base/meta.h"
#include "collector/collector.h"
#include "collector/stats.h"
#include "heap/stranded.h"
#include "leaks/apart/paths.h"
#include "leaks/depot.h"
#include "leaks/growth/sample.h"
#include "leaks/note.h"

#include <string.h>

// Sampling never ends, so it begins only when this much is stranded, and this share of the heap.
#define LEAST_STRANDED (1 * MB)
enum { STRANDED_DIVISOR = 64 };
// All that is lost until the paths are known is stranded too. This much growth gives some dozens of samples.
#define FIRST_LESSON (4 * MB)
// Each collection leaves the earlier ones this much of their weight.
#define MEMORY 0.75F
// A loss that has faded to less than this is forgotten. One sample stands for more.
#define LEAST_LOSS (4 * KB)
// A loss of this many samples, with none kept, is no accident.
enum { CONVINCING_SAMPLES = 64 };

bool apart_classes[SIZE_CLASSES];

// What is known of a site, in bytes.
struct record {
    uint64_t lost_seen, allocated_seen; // the site's own totals, at the last collection
    float lost, allocated;              // lately
    float live;
};

// Under the collector's lock; `collections` is also read without it.
static struct {
    uint64_t collections; // those that have been learnt from
    size_t found_lost;
    float lost_in_class[SIZE_CLASSES];
    struct record *records; // by the site's number
    size_t capacity;
} apart;

void apart_on_lost(const struct object *object) {
    if (block_is_small(object->block))
        apart.lost_in_class[object->block->list % SIZE_CLASSES] += (float)object->size;
}

static bool make_room(size_t count) {
    if (count <= apart.capacity)
        return true;
    struct record *records = meta_allocate(2 * count * sizeof *records);
    if (!records)
        return false;
    if (apart.records) {
        memcpy(records, apart.records, apart.capacity * sizeof *records);
        meta_free(apart.records, apart.capacity * sizeof *records);
    }
    apart.records = records;
    apart.capacity = 2 * count;
    return true;
}

// The program is running, so a note may be that of the slot's next owner. That only blurs an estimate.
static void add_if_survivor(const struct object *object, void *unused) {
    (void)unused;
    uint8_t label = RELAXED_LOAD(*object->label);
    uint32_t site = note_of(object)->site;
    if (label_is_plain(label) && label_in(label, ALL_TRAINS) && site < apart.capacity)
        apart.records[site].live += (float)(sample_weight(object) * (double)requested_size(object));
}

static float faded(float lately, uint64_t total, uint64_t *seen) {
    lately = lately * MEMORY + (float)(total - *seen);
    *seen = total;
    return lately;
}

// A site may hold much at any moment and still lose it all in the end, as a cache does that forgets to free.
static struct evidence weigh(uint32_t number) {
    struct record *record = &apart.records[number];
    const struct site *site = depot_site_numbered(number);
    record->lost = faded(record->lost, site->lost, &record->lost_seen);
    record->allocated = faded(record->allocated, RELAXED_LOAD(site->allocated), &record->allocated_seen);
    float lost = record->lost < LEAST_LOSS ? 0 : record->lost;
    float not_lost = record->allocated > lost ? record->allocated - lost : 0;
    struct evidence evidence = {site, lost, record->live < not_lost ? record->live : not_lost};
    record->live = 0;
    return evidence;
}

static void learn(void) {
    uint32_t sites = depot_site_count();
    size_t bytes = (sites + 1) * sizeof(struct evidence), count = 0;
    struct evidence *evidence = make_room(sites + 1) ? meta_allocate(bytes) : NULL;
    if (!evidence)
        return;
    lock_acquire(&heap.lock);
    heap_each_object_of(bit(SAMPLED_KIND) | bit(SAMPLED_KIND + APART_KIND), add_if_survivor, NULL);
    lock_release(&heap.lock);
    for (uint32_t number = 1; number <= sites; number++) {
        evidence[count] = weigh(number);
        count += evidence[count].lost > 0 || evidence[count].kept > 0;
    }
    bool any = paths_choose(evidence, count, (float)(CONVINCING_SAMPLES * sample_gap()));
    meta_free(evidence, bytes);
    for (size_t size_class = 0; size_class < SIZE_CLASSES; size_class++) {
        RELAXED_STORE(apart_classes[size_class], any && apart.lost_in_class[size_class] >= LEAST_LOSS);
        apart.lost_in_class[size_class] *= MEMORY;
    }
}

static void begin_if_stranded(void) {
    size_t least = max_size(LEAST_STRANDED, RELAXED_LOAD(heap.in_use) / STRANDED_DIVISOR);
    if (heap.found_lost == apart.found_lost || heap.found_lost < least)
        return;
    apart.found_lost = heap.found_lost;
    if (heap_stranded_bytes() >= least && sample_begin())
        collector_hasten(FIRST_LESSON);
}

void apart_poll(void) {
    if (LIKELY(stats_collections(&stats) == RELAXED_LOAD(apart.collections)) || !collector_try_lock())
        return;
    if (stats_collections(&stats) != apart.collections) {
        RELAXED_STORE(apart.collections, stats_collections(&stats));
        if (!sample_began_at())
            begin_if_stranded();
        else if (heap.found_lost)
            learn();
    }
    collector_unlock();
}
