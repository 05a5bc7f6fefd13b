// One check of one process, ready to be written in any format.
#ifndef GLEANER_REPORT_REPORT_H
#define GLEANER_REPORT_REPORT_H

#include "report/dump.h"
#include "report/suppressions.h"

enum { REPORT_FORMAT_VERSION = 1, GROWTH_LIMIT = 20, PATH_LIMIT = 12 };

// The chain from a root to a reachable block: the root, the blocks on the way, and the block itself.
struct path {
    const char *root; // "global cache"
    struct stack *steps;
    size_t length;
    size_t omitted; // steps left out of a long chain, after the first PATH_LIMIT / 2
};

// The blocks of one kind that have one stack. fresh <= tally.
struct record {
    enum group_kind kind;
    struct stack stack;
    struct tally tally;
    struct tally fresh; // since the previous live check; otherwise all
    bool known;         // to the baseline
    struct path path;   // of a reachable record
};

struct suppression_use {
    const char *name;
    struct tally tally;
};

// Records are in order of kind, then largest first. Reachable ones are only those that grew most.
struct report {
    struct pool pool; // owns all but the texts of frames
    struct check_item check;
    const char *command;
    struct record *records;
    size_t record_count;
    struct suppression_use *uses;
    size_t use_count;
    struct report *next;
};

// A process that started and was not checked.
struct unchecked {
    uint32_t pid;
    const char *command, *reason;
};

// Stacks are cut to `depth` calls.
struct report *report_make(const struct dump *dump, const struct suppressions *suppressions, size_t depth);
void report_free(struct report *report);

static inline bool record_is_leak(const struct record *record) {
    return record->kind == GROUP_DIRECT || record->kind == GROUP_INDIRECT;
}

// Its width in a flame graph.
static inline uint64_t record_weight(const struct record *record) {
    return record_is_leak(record) ? record->tally.bytes : record->fresh.bytes;
}

// Whether it is a new leak, or a hazard that an audit found.
bool record_fails(const struct record *record);

// The fresh part of the records that fail.
struct tally report_failures(const struct report *report);

// A word for the kind, as JSON and folded stacks have it.
const char *record_kind_name(const struct record *record);

// What opens the record in text: "Direct leak of".
const char *record_title(const struct record *record);

// "global cache → block from f → block from g"
const char *path_text(struct pool *pool, const struct path *path);

#endif
