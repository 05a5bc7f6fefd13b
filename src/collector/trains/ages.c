// The tenuring threshold, set from the survivors' ages after Ungar and Jackson: keep no more young than a pause can
// afford to trace again, and within that, only the ages at which enough die to repay the tracing.
#include "collector/trains/ages.h"

#include "base/bits.h"
#include "collector/trains/tuning.h"

#include <string.h>

// Ages above the threshold cannot be measured, so now and then all are tried again. A trial takes MAX_AGE minor
// collections; at this interval, trials that find nothing add under a tenth to the nursery's tracing.
enum { MINORS_PER_TRIAL = 128 };
enum { ALL = 100 }; // per cent

struct ages ages;

static void expect_all_to_die(void) {
    for (unsigned age = 1; age <= MAX_AGE; age++)
        ages.mortality[age] = ALL;
    ages.until_trial = MINORS_PER_TRIAL;
}

void ages_start(void) {
    ages = (struct ages){.first_marked = LABEL_FIRST_AGED};
    expect_all_to_die();
}

label_set ages_marked(void) {
    return bit_run(ages.first_marked, MAX_AGE);
}

label_set ages_unmarked(void) {
    return AGED_LABELS & ~ages_marked();
}

label_set ages_condemned(void) {
    for (unsigned age = 1; age <= MAX_AGE; age++)
        if (ages.condemned[age])
            return ages_unmarked();
    return 0;
}

static void measure(void) {
    for (unsigned age = 1; age <= MAX_AGE; age++) {
        size_t cohort = ages.condemned[age];
        if (cohort)
            ages.mortality[age] = (unsigned)(ALL - min_size(ages.survived[age], cohort) * ALL / cohort);
    }
    if (--ages.until_trial == 0)
        expect_all_to_die();
}

// Follows one collection's worth of survivors through the ages. Each byte that lives to the next age is traced once
// more. Each that dies is spared its promotion, and the tracing that the trains would have owed for it.
static unsigned best_threshold(size_t room) {
    size_t alive = ages.survived[0];
    size_t kept = 0;
    ptrdiff_t gain = 0;
    ptrdiff_t best_gain = 0;
    unsigned best = 0;
    for (unsigned age = 1; age <= MAX_AGE && kept < room; age++) {
        alive = min_size(alive, room - kept);
        kept += alive;
        size_t dead = alive * ages.mortality[age] / ALL;
        alive -= dead;
        gain += (ptrdiff_t)(dead * tuning.lap_rate) - (ptrdiff_t)alive;
        if (gain > best_gain) {
            best_gain = gain;
            best = age;
        }
    }
    return best;
}

void ages_advance(size_t room) {
    measure();
    bool adaptive = tuning.tenuring == ADAPTIVE;
    ages.threshold = adaptive ? best_threshold(room) : (unsigned)min_size((size_t)tuning.tenuring, MAX_AGE);
    ages.room = adaptive ? room : SIZE_MAX;
    ages.first_marked = (uint8_t)lowest_bit(ages_unmarked());
    memcpy(ages.condemned, ages.kept, sizeof ages.kept);
    memset(ages.kept, 0, sizeof ages.kept);
    memset(ages.survived, 0, sizeof ages.survived);
}
