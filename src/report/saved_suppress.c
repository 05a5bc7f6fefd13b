#include "report/saved.h"

static void suppress(struct report *report, struct record *record, const struct suppression *entry,
                     struct tally tally) {
    struct suppression_use *use = report->uses;
    while (use && use < report->uses + report->use_count && use->origin != entry->origin)
        use++;
    if (!use || use == report->uses + report->use_count) {
        use = POOL_APPEND(&report->pool, report->uses, report->use_count);
        *use = (struct suppression_use){entry->name, entry->origin, {0}};
    }
    tally_add(&use->tally, tally);
    record->fresh = record->tally =
        (struct tally){record->tally.bytes - tally.bytes, record->tally.blocks - tally.blocks};
}

static void suppress_shares(struct report *report, struct record *record, const struct suppressions *suppressions) {
    size_t kept = 0;
    for (size_t i = 0; i < record->share_count; i++) {
        const struct suppression *entry = suppressions_match(suppressions, &record->shares[i].owner, GROUP_DIRECT);
        if (entry)
            suppress(report, record, entry, record->shares[i].tally);
        else
            record->shares[kept++] = record->shares[i];
    }
    record->share_count = kept;
}

void saved_suppress(struct report *report, const struct suppressions *suppressions) {
    size_t kept = 0;
    for (size_t i = 0; i < report->record_count; i++) {
        struct record *record = &report->records[i];
        suppress_shares(report, record, suppressions);
        const struct suppression *entry = record_can_be_excused(record) && record->tally.blocks
                                              ? suppressions_match(suppressions, &record->stack, record->kind)
                                              : NULL;
        if (entry)
            suppress(report, record, entry, record->tally);
        if (record->tally.blocks)
            report->records[kept++] = *record;
    }
    report->record_count = kept;
}
