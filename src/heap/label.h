// Every slot has one label byte, out of line. Labels are the only record of what is allocated: free lists and counts
// are caches of them.
#ifndef GLEANER_HEAP_LABEL_H
#define GLEANER_HEAP_LABEL_H

#include <stdbool.h>
#include <stdint.h>

// The low six bits. Their order lets the hot paths test a label with one comparison.
enum {
    LABEL_FREE,        // can be allocated
    LABEL_DEAD,        // likewise, having been reclaimed
    LABEL_CACHED,      // freed, and waiting in one thread's cache: no other may allocate it, and its block must stay
    LABEL_VOID,        // padding after a block's last slot, or a slot with no object that probation has closed
    LABEL_LIMBO,       // lost at the last collection, and dead or on probation if the next one agrees
    LABEL_LOST,        // lost at two in a row, and waiting to be set aside: it is revived if marked
    LABEL_SET_ASIDE,   // on a page that is set aside, so no collection reads, marks or reclaims it: see set_aside.h
    LABEL_NURSERY,     // allocated since the last collection
    LABEL_PERMANENT,   // never condemned, so a root
    LABEL_FIRST_TRAIN, // the rest are marks: each names a train
    LABELS = 64,
};

// The two flags above them.
enum {
    LABEL_GREY = 0x40,        // marked, but dropped by a full mark stack before it was scanned
    LABEL_QUARANTINED = 0x80, // the program has freed it, and it is kept until nothing points to it
};

// A set of labels, flags aside.
typedef uint64_t label_set;
#define LABEL_SET(label) ((label_set)1 << (label))
#define ALL_TRAINS (~(label_set)0 << LABEL_FIRST_TRAIN)
#define YOUNG_LABELS (LABEL_SET(LABEL_LIMBO) | LABEL_SET(LABEL_NURSERY))

static inline unsigned label_train(uint8_t label) {
    return label % LABELS;
}

static inline bool label_in(uint8_t label, label_set set) {
    return set >> label_train(label) & 1;
}

// The slot holds an object.
static inline bool label_is_taken(uint8_t label) {
    return label >= LABEL_LIMBO;
}

// The slot holds an object to which the last collection found no pointer.
static inline bool label_is_lost(uint8_t label) {
    return label_in(label, LABEL_SET(LABEL_LIMBO) | LABEL_SET(LABEL_LOST) | LABEL_SET(LABEL_SET_ASIDE));
}

// The slot holds an object that is neither freed nor lost.
static inline bool label_is_plain(uint8_t label) {
    return (int8_t)label >= LABEL_NURSERY;
}

#endif
