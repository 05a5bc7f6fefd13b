// One check of one process, ready to be written in any format.
#ifndef GLEANER_REPORT_REPORT_H
#define GLEANER_REPORT_REPORT_H

#include "report/dump.h"
#include "report/suppressions/suppressions.h"

enum {
    REPORT_FORMAT_VERSION = 1, // fields may be added without changing it
    GROWTH_LIMIT = 20,         // growing sites in one check: a few screens of text
    SECONDS_PER_HOUR = 3600,
    PATH_LIMIT = 12, // steps shown of a path: two lines of text
};

// The chain from a root to a reachable block: the root, the blocks on the way, and the block itself.
struct path {
    const char *root; // "global cache"
    struct stack *steps;
    size_t length;
    bool is_guess;  // of the root
    size_t omitted; // steps left out of a long chain, after the first PATH_LIMIT / 2
};

// The part of an indirect leak that hangs from one direct leak.
struct share {
    struct stack owner;
    struct tally tally;
};

// The blocks of one kind that have one stack. fresh <= tally.
struct record {
    enum group_kind kind;
    struct stack stack;
    struct tally tally;
    struct tally fresh;   // since the previous live check, or in a trend since it began; otherwise all
    double scale;         // turns a sample into an estimate; 1 where every block has its stack
    bool known;           // to the baseline
    struct path path;     // of a growing record, or one that is still reachable
    struct share *shares; // of an indirect leak; they add up to at most `tally`
    size_t share_count;
    struct record *history; // of a misuse or a mismatch: where the block was allocated, and freed
    size_t history_count;
    const char **details; // lines about the first few members, such as the file that a descriptor is open on
    size_t detail_count;
};

struct records {
    struct record *all;
    size_t count;
};

struct suppression_use {
    const char *name, *origin; // no origin if a saved report says only that something was suppressed
    struct tally tally;
};

struct report {
    struct pool pool; // owns all but the texts of frames, and shared stacks (symbols.h)
    struct check_item check;
    const char *command;
    // In order of kind, then largest first. Reachable ones are only those that grew most since the previous check.
    struct record *records;
    size_t record_count;
    struct records live;  // the heap profile, if one was wanted; in order of stack
    struct records trend; // what has grown over all the live checks that this reporter heard; largest first
    // Of a live check: what each site has really gained in the interval. A record's scale makes that an hourly rate.
    struct records gains;
    struct interval_item interval;
    const char *no_stacks_because; // or ""
    bool is_unsettled;             // some of the gains may only be blocks that replace older ones
    bool is_tabled;                // its gains have been printed
    struct moment *moments;        // oldest first, ending with this check's
    size_t moment_count;
    struct suppression_use *uses;
    size_t use_count;
    struct report *next;
};

// A process that started and was not checked.
struct unchecked {
    uint32_t pid;
    const char *command, *reason;
    bool fails; // that makes the status 2
};

// What one file is about.
struct report_set {
    const struct report *reports;
    const struct unchecked *unchecked;
    size_t unchecked_count;
};

// Stacks are cut to `depth` calls. A profile costs the symbols of every site that has live blocks.
struct report *report_make(const struct dump *dump, const struct suppressions *suppressions, size_t depth,
                           bool with_profile);
void report_free(struct report *report);

// Sets the trend. `earlier` is the same process's previous report, or NULL; if it has a trend, a live check needs a
// profile.
void report_continue_trend(struct report *report, const struct report *earlier);

static inline bool record_is_leak(const struct record *record) {
    return record->kind == GROUP_DIRECT || record->kind == GROUP_INDIRECT;
}

// An audit saw the blocks used after it had judged them lost.
static inline bool record_is_hazard(const struct record *record) {
    return (record->kind >= GROUP_FREED && record->kind <= GROUP_FOUND) || record->kind == GROUP_READ;
}

// One of the kinds that --also asks for.
static inline bool record_is_extra(const struct record *record) {
    return record->kind >= GROUP_OPEN_DESCRIPTOR && record->kind <= GROUP_STILL_REACHABLE;
}

// Suppressions and baselines apply to these.
static inline bool record_can_be_excused(const struct record *record) {
    return record_is_leak(record) || record_is_extra(record);
}

// It can fail a check, and is not about lost memory: an extra, or a misuse of the heap.
static inline bool record_is_other_fault(const struct record *record) {
    return record_is_extra(record) || record->kind == GROUP_BAD_CALL;
}

// Whether it is a hazard, a misuse, or a leak or an extra that is new.
bool record_fails(const struct record *record);

// The fresh part of the records that fail.
struct tally report_failures(const struct report *report);

// For a finished record: no function passes its blocks on whose type rules that out.
void record_rule_out_wrappers(struct record *record);
// Takes for a wrapper each function that could be one, if these reports show it with several callers.
void reports_find_wrappers(const struct report *reports);

// For qsort: by kind, then by stack.
int record_order(const void *left, const void *right);

// A word for the kind, as JSON and folded stacks have it.
const char *record_kind_name(const struct record *record);

// What one member is called where they are counted: "open descriptor".
const char *record_noun(const struct record *record);

// The same for when a check was made: "exit".
const char *occasion_name(enum occasion occasion);

// What opens the record in text: "Direct leak of".
const char *record_title(const struct record *record);

// "global cache → f → g", with `lead` before the name of each function that allocated a block on the way.
const char *path_text(struct pool *pool, const struct path *path, const char *lead);

#endif
