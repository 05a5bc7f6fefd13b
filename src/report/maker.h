// The state of report_make, shared by report.c and reachable.c.
#ifndef GLEANER_REPORT_MAKER_H
#define GLEANER_REPORT_MAKER_H

#include "report/report.h"

// What is worked out about a site, each part when it is first needed: symbols are dear.
struct site {
    struct stack stack, shared_stack;
    bool matched[GROUP_KIND_COUNT];
    const struct suppression *suppression[GROUP_KIND_COUNT];
    struct tally all[SITE_KINDS];
    double scale[SITE_KINDS];
    uint32_t record[GROUP_KIND_COUNT]; // its index, plus one
    uint32_t gain;                     // the index of its reachable gain, plus one
    uint32_t heaviest;                 // of its reachable groups
};

struct maker {
    struct report *report;
    const struct dump *dump;
    const struct suppressions *suppressions;
    size_t depth;
    struct pool scratch;
    struct tally *used; // of each suppression
    struct site *sites; // numbered as in the dump
};

const struct suppression *maker_suppression(struct maker *maker, size_t site, enum group_kind kind);

// The site's stack, with addresses. It lasts as long as the report.
struct stack maker_stack(struct maker *maker, size_t site);

// Adds the tally to the site's record of that kind, and returns the record; or to a suppression, and returns NULL.
struct record *maker_count(struct maker *maker, size_t site, enum group_kind kind, struct tally tally);

// Adds the record if it is new. The pointer lasts until the next one is added.
struct record *maker_record(struct maker *maker, size_t site, enum group_kind kind);

// How much of `shown` the site has gained since the previous live check.
struct tally maker_fresh_part(const struct maker *maker, size_t site, enum group_kind kind, struct tally shown);

// Merges the records that have one kind and one stack, and leaves them in record_order. Returns how many remain.
size_t records_merge(struct pool *pool, struct record *records, size_t count);

// "global cache", or the like.
const char *maker_root_text(struct maker *maker, const struct group_item *root);

// Each needs the sites' totals.
void maker_add_gains(struct maker *maker);
void maker_add_growth(struct maker *maker); // after the gains
void maker_add_still_reachable(struct maker *maker);
void maker_add_profile(struct maker *maker);
void maker_find_scales(struct maker *maker);

#endif
