// Ageing. A survivor of the nursery may stay young for a few more minor collections, so that an object of middling
// life dies there and never costs the trains anything. Everything here needs the world stopped.
#ifndef GLEANER_COLLECTOR_TRAINS_AGES_H
#define GLEANER_COLLECTOR_TRAINS_AGES_H

#include "collector/mark/marker_internal.h"

// An object's age is the number of minor collections that it has survived. The highest labels spell it, in two sets
// that change roles at each collection, as a copying collector's survivor spaces do: one set is condemned, and marking
// gives a label of the other.

// The arrays are indexed by age, in bytes, and speak of the minor collection that is under way or next.
struct ages {
    uint8_t first_marked; // the label for age 1 in the set that marking gives
    unsigned threshold;   // an object of this age boards a train if it survives again
    size_t room;          // for more survivors to stay young; the rest board whatever their age
    size_t condemned[MAX_AGE + 1];
    size_t survived[MAX_AGE + 1]; // of those
    size_t kept[MAX_AGE + 1];     // survivors that stay young, by their new age

    unsigned mortality[MAX_AGE + 1]; // per cent, as last measured
    unsigned until_trial;            // minor collections before those measurements are forgotten
};

extern HIDDEN struct ages ages;

// No object has an age, and none gets one in the first minor collection.
void ages_start(void);

// The labels that marking gives, and the other set.
label_set ages_marked(void);
label_set ages_unmarked(void);
// The labels that the next minor collection has to condemn: none if no object has an age.
label_set ages_condemned(void);

// After a minor collection: exchanges the two sets, and chooses a threshold that keeps at most `room` bytes young.
void ages_advance(size_t room);

// The label for a young object that is being marked, or LABEL_FREE if it is to board a train.
ALWAYS_INLINE uint8_t ages_mark(uint8_t label, size_t size) {
    unsigned age = label_train(label) < LABEL_FIRST_AGED ? 0 : label % MAX_AGE + 1;
    ages.survived[age] += size;
    if (age >= ages.threshold || size > ages.room)
        return LABEL_FREE;
    ages.room -= size;
    ages.kept[age + 1] += size;
    return (uint8_t)(ages.first_marked + age);
}
_Static_assert(LABEL_FIRST_AGED % MAX_AGE == 0 && LABELS % MAX_AGE == 0, "a label's remainder gives its age");

#endif
