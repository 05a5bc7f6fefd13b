// What `gleaner status` says, worked out from a process's answer and its mappings.
#ifndef GLEANER_STATUS_FIGURES_H
#define GLEANER_STATUS_FIGURES_H

#include "status/client/ask.h"

// What resident memory is split into.
enum part { PART_LIVE, PART_LOST, PART_FREE, PART_BOOKKEEPING, PART_OTHER, PARTS };
extern const char *const part_names[PARTS];

// What the last of those is split into.
enum other { OTHER_STACKS, OTHER_MAPPINGS, OTHER_FILES, OTHERS };
extern const char *const other_names[OTHERS];

enum health {
    HEALTH_WORKING,
    HEALTH_WAITING, // no collection has been due
    HEALTH_OFF,     // the mode reclaims no lost block
    HEALTH_FAILING, // the last collection was skipped
    HEALTH_STOPPED, // for good
    HEALTHS,
};
extern const char *const health_names[HEALTHS];

struct figures {
    const struct inspected *process;
    uint64_t resident, parts[PARTS], others[OTHERS]; // bytes; the parts add up
    uint64_t pss, pss_parts[PARTS];                  // the same, with each shared page divided among its sharers

    // The rest is zero without an answer.
    const char *mode;
    const struct facts *facts;
    const char *not_marked_because; // if not NULL, the live part is only an upper bound
    uint64_t lost_ever;             // resident or not, and whether or not a collection could find it; it never falls
    bool has_leak_rate;             // not until something has marked, nor for libgc, whose garbage is no leak
    double leak_rate;               // bytes a second
    double leak_rate_seconds;       // the time that it covers
    double age_seconds;
    double mark_age_seconds;                   // since anything marked, or else the process's age
    uint64_t pauses, pause_median, pause_99th; // the last two are upper bounds, in nanoseconds
    enum health health;
    const char *health_reason; // NULL if working
};

// The figures point into both arguments. `answer` may be NULL, and all is then in the last part.
struct figures figures_of(const struct inspected *process, const struct answer *answer);

#endif
