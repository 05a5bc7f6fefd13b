// Trains: the old objects, in ordered groups that are condemned oldest first. To move an object is to relabel it.
// All of this belongs to the tracer while it runs (tracer.h), and otherwise to whoever has stopped the world.
#ifndef GLEANER_COLLECTOR_TRAINS_TRAINS_H
#define GLEANER_COLLECTOR_TRAINS_TRAINS_H

#include "collector/trains/ages.h"
#include "collector/trains/step.h"

// In a unit's cars, beside the labels: one of its pages may be remembered as pointing to an aged object.
#define POINTS_TO_AGED LABEL_SET(LABEL_FREE)

//   - Remembered sets: if an old object on page p points into an older train t and is not condemned, then
//     remembered[p] has t, or p is dirty, or the object is still to be scanned. Pointers into newer trains need no
//     record: their source is condemned no later than their target, and is scanned again if it survives. If any old
//     object points to an aged one, then remembered[p] has that label, or p is dirty.
//   - Cars: a block with an old or aged object has that label in the cars of its first unit; so has a permanent block
//     once it has been scanned. Such a block is settled: the heap stops the tracer before it releases any of it.
struct trains {
    _Alignas(CACHE_LINE) uint8_t order[LABELS]; // the trains in service, oldest first
    size_t count;
    label_set older[LABELS]; // for each label, those that a pointer from its objects must be remembered for
    size_t bytes[LABELS];    // that have boarded; frees are not taken off
    size_t room;             // in the newest train, before the next one opens
    size_t moved;            // bytes that have boarded from condemned trains

    label_set young;       // what a minor collection relabels if it finds a pointer to it
    bool all_may_be_young; // objects that have been through a collection were sent back to the nursery

    // These change only in a pause. The program's threads may read them under the heap's lock.
    _Alignas(CACHE_LINE) size_t span; // the part of the heap that the tables cover
    label_set *remembered;            // for each page
    label_set *cars;                  // for each unit
};

extern HIDDEN struct trains trains;
extern HIDDEN const struct scan_loops trains_loops;

// Takes over the marker. Objects labelled `survivors`, which a full collection has just left, become one train; with
// LABEL_FREE, every object goes to the nursery, and then every page must be dirty. False if there is no memory.
bool trains_start(struct marker *marker, uint8_t survivors);
// Gives the marker back, dropping any step, and returns every train label that an object may have.
label_set trains_stop(struct marker *marker);
// At the start of each pause: catches up with the heap's growth. False if there is no memory.
bool trains_resume(struct marker *marker);
// After any change to what is young or condemned.
void trains_tell_marker(struct marker *marker);

label_set trains_in_service(void);
size_t trains_bytes(void);

// Opens a train because the newest is full, or because it is condemned. Only the second always finds a label.
void trains_open_next(void);
void trains_open_for_survivors(void);
// Takes the oldest trains out of service.
void trains_retire(size_t count);

// For heap.before_release: forgets the cars of these units, having stopped the tracer if it may be reading their block.
void trains_before_release(uintptr_t start, size_t size);

// For the tracer: the block that holds an address, if that is settled. Any other descriptor may be changing, so only
// one word of it is read, and that is not trusted.
ALWAYS_INLINE const struct block *trains_settled_block(const struct block *unit, uintptr_t address) {
    size_t offset = RELAXED_LOAD(unit->start) - heap.base;
    if (offset >= trains.span || !(RELAXED_LOAD(trains.cars[offset / UNIT_BYTES]) & ~POINTS_TO_AGED))
        return NULL;
    const struct block *block = &heap.blocks[offset / UNIT_BYTES];
    return block_slot_of(block, address) < block->slots ? block : NULL;
}

// Notes that the objects of one origin point to objects with these labels.
ALWAYS_INLINE void trains_remember(struct origin from, label_set targets) {
    targets &= trains.older[from.label];
    if (!targets)
        return;
    trains.remembered[from.page] |= targets;
    if (targets & AGED_LABELS)
        trains.cars[from.page / PAGES_PER_UNIT] |= POINTS_TO_AGED;
}

ALWAYS_INLINE uint8_t trains_newest_with_room(size_t size) {
    if (UNLIKELY(trains.room == 0))
        trains_open_next();
    trains.room -= min_size(size, trains.room);
    return trains.order[trains.count - 1];
}

// Marks a young or condemned object that `from` points to, and returns the label that it has then. The object has
// `label`, and lies in the block that begins at unit `first`. The tracer says that it runs `beside` the program.
ALWAYS_INLINE uint8_t trains_board(struct marker *marker, struct hit hit, size_t first, uint8_t label,
                                   struct origin from, bool beside) {
    size_t size = hit.work.info >> WORK_SIZE_SHIFT;
    bool old = beside || label_in(label, step.condemned);
    // A survivor joins its referrer's train however full that is, or a dead cycle could run ahead for ever.
    bool follows = old && from.referrer == REFERRER_IN_TRAIN;
    uint8_t train = follows ? from.label : LABEL_FREE;
    if (!old && from.referrer != REFERRER_BIG_ROOT)
        train = ages_mark(label, size);
    if (train == LABEL_FREE)
        train = trains_newest_with_room(size);

    struct mark_stack *stack = old ? &step.stack : &marker->stack;
    bool scanned = work_scan(hit.work) != SCAN_NOTHING;
    bool dropped = scanned && UNLIKELY(stack->depth >= stack->room);
    uint8_t marked = (uint8_t)((label & LABEL_QUARANTINED) | (dropped ? LABEL_GREY : 0) | train);
    // The program may be freeing the object, and even allocating its slot again.
    if (!beside)
        *hit.label = marked;
    else if (!__atomic_compare_exchange_n(hit.label, &label, marked, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        return LABEL_FREE;

    trains.bytes[train] += size;
    trains.moved += old ? size : 0;
    if (!(trains.cars[first] & LABEL_SET(train)))
        RELAXED_STORE(trains.cars[first], trains.cars[first] | LABEL_SET(train));
    hit.work.info |= work_referrer(follows ? REFERRER_IN_TRAIN : REFERRER_LIVE, train);
    if (dropped)
        mark_note_grey(marker, stack, &heap.blocks[first]);
    else if (scanned)
        copy_work(&stack->entries[stack->depth++], &hit.work);
    return train;
}

#endif
