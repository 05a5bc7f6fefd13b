#include "report/formats/formats.h"
#include "report/support/escape.h"

#include <inttypes.h>

static void put_record(FILE *out, const struct record *record) {
    fputs(record_kind_name(record), out);
    fputs(record->stack.depth ? "" : ";[not sampled]", out);
    for (size_t i = record->stack.depth; i-- > 0;) {
        char buffer[FRAME_LABEL_SIZE];
        fputc(';', out);
        put_name(out, frame_label(&record->stack.frames[i], buffer), ";", '_');
    }
    struct tally tally = record_is_leak(record) ? record->tally : record->fresh;
    fprintf(out, " %" PRIu64 "\n", !tally.bytes && record_is_other_fault(record) ? tally.blocks : tally.bytes);
}

void format_as_folded(FILE *out, const struct report_set *set) {
    for (const struct report *report = set->reports; report; report = report->next) {
        for (size_t i = 0; i < report->record_count; i++)
            if (!report->records[i].known)
                put_record(out, &report->records[i]);
        for (size_t i = 0; report->check.occasion != OCCASION_LIVE && i < report->trend.count; i++)
            put_record(out, &report->trend.all[i]);
    }
}
