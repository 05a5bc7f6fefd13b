// Trains: the old objects, in ordered groups that are condemned oldest first. To move an object is to relabel it.
// Everything here needs the world stopped.
#ifndef GLEANER_COLLECTOR_MATURE_TRAINS_H
#define GLEANER_COLLECTOR_MATURE_TRAINS_H

#include "collector/marker_internal.h"

// Remembered-set invariant: if an uncondemned old object on page p points into an older train t, then remembered[p]
// has t, or p is dirty, or the object is still to be scanned. Pointers into newer trains need no record: their source
// is condemned no later than their target, and is scanned again if it survives.
struct trains {
    uint8_t order[LABELS]; // the trains in service, oldest first; the first `condemned_count` are condemned
    size_t count, condemned_count;
    label_set condemned;
    label_set ended; // condemned by the last step, and not yet reclaimed; not to be reused
    label_set older[LABELS];
    size_t bytes[LABELS]; // that have boarded; frees are not taken off
    size_t room;          // in the newest train, before the next one opens
    size_t least_bytes;   // of a full train

    label_set young;       // what a minor collection condemns
    struct mark_stack old; // survivors of the step; those of the nursery go on the marker's own stack
    label_set *remembered; // for each page
    label_set *cars;       // for each unit, the trains that may have objects starting in it

    size_t promoted, moved; // bytes that have boarded from the nursery, and from condemned trains
};

extern HIDDEN struct trains trains;

// Takes over the marker, with every object in the nursery. False if there is no memory.
bool trains_start(struct marker *marker);
void trains_stop(struct marker *marker);
// At the start of each pause: catches up with the heap's growth. False if there is no memory.
bool trains_resume(struct marker *marker);

size_t trains_bytes(void);

// Has the next step scan every permanent object, whatever it is known to point to.
void trains_remember_permanent(void);

// A step: condemn the oldest trains; when nothing more can be marked, end them; once they are reclaimed, release them.
void trains_condemn(struct marker *marker, size_t count);
void trains_end(struct marker *marker, bool revivable);
void trains_release(struct marker *marker);

// Shows the marker the old objects on these pages of one unit, and renews what is remembered of the pages.
void trains_scan_pages(struct marker *marker, uintptr_t begin, uintptr_t end);

// The newest train is full.
void trains_open_next(void);

ALWAYS_INLINE void trains_seat(struct marker *marker, struct mark_stack *stack, struct hit hit, uint8_t label,
                               enum referrer referrer) {
    uint8_t train = (uint8_t)label_train(label);
    trains.bytes[train] += hit.work.info >> WORK_SIZE_SHIFT;
    trains.cars[unit_number(hit.work.start)] |= LABEL_SET(train);
    *hit.label = label;
    hit.work.info |= work_referrer(referrer, train);
    mark_push(marker, stack, &hit);
}

// Relabels a young or condemned object that `from` points to. Returns the train, if that is not the referrer's.
ALWAYS_INLINE label_set trains_board(struct marker *marker, struct hit hit, uint8_t label, struct origin from) {
    size_t size = hit.work.info >> WORK_SIZE_SHIFT;
    bool young = label_in(label, trains.young);
    // A survivor joins its referrer's train however full that is, or a dead cycle could run ahead for ever.
    if (!young && from.referrer == REFERRER_IN_TRAIN) {
        trains.moved += size;
        trains_seat(marker, &trains.old, hit, (label & LABEL_QUARANTINED) | from.label, REFERRER_IN_TRAIN);
        return 0;
    }
    if (UNLIKELY(trains.room == 0))
        trains_open_next();
    trains.room -= min_size(size, trains.room);
    uint8_t train = trains.order[trains.count - 1];
    *(young ? &trains.promoted : &trains.moved) += size;
    trains_seat(marker, young ? &marker->stack : &trains.old, hit, (label & LABEL_QUARANTINED) | train, REFERRER_LIVE);
    return LABEL_SET(train);
}

#endif
