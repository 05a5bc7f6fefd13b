// The processes under one command that have begun and not yet had their last check, as their notices tell
// (findings/notices.h). One that ends without a check is named, with the reason.
#ifndef GLEANER_REPORT_ROLL_H
#define GLEANER_REPORT_ROLL_H

#include "findings/notices.h"
#include "report/results.h"

enum standing {
    STANDING_NONE,   // only as `before_exec`: a child of vfork, which is nothing until it runs a program
    STANDING_UNSEEN, // has begun a program, or been found, and has not yet said anything
    STANDING_WATCHED,
    STANDING_SKIPPED,
    STANDING_OWN_MALLOC,
};

struct member {
    pid_t pid;
    enum standing standing, before_exec;
    bool has_spoken;
    bool ended;   // seen to be gone; what it said last may still be in the socket's queue
    bool lasting; // was already there at the last round of live checks
    char command[NOTICE_TEXT_BYTES], command_before_exec[NOTICE_TEXT_BYTES];
};

// Starts as zero, but for `results`.
//   - No two members have one pid, and `settled` has no member's.
struct roll {
    struct results *results;
    struct member *members;
    size_t count, capacity;
    uint8_t *settled; // a bit for each pid whose process has been accounted for
    pid_t program;    // the command's own, until it is accounted for
    bool any_checked; // or excused by its own options
};

// `pid` is the sender's, in this process's namespace.
void roll_hear(struct roll *roll, pid_t pid, const struct notice *notice);

// The process is making its last check, and waits for the answer. `failure` is NULL if the check was made.
void roll_settle(struct roll *roll, pid_t pid, const char *command, const char *failure);

// Those that ended without a check are found in two steps, and the connections that are waiting must be heard in
// between. The command's own program is left to roll_end_program, which has its wait status.
void roll_find_ended(struct roll *roll);
void roll_name_ended(struct roll *roll);
void roll_end_program(struct roll *roll, int wait_status);

// When the command ends: names those that outlive it, and keeps only the ones that may still be heard from.
void roll_name_survivors(struct roll *roll);

#endif
