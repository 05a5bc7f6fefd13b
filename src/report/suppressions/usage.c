#include "report/suppressions/usage.h"

#include "options/options.h"
#include "report/support/escape.h"

struct usage_entry {
    const char *text; // FILE:LINE: NAME
    bool used;
};

static struct usage_entry *entry_for(struct usage *usage, const char *origin, const char *name) {
    struct pool scratch = {0};
    const char *text = pool_format(&scratch, "%s: %s", origin, name);
    size_t number;
    if (numbering_add(&usage->numbering, text, &number))
        POOL_APPEND(&usage->pool, usage->entries, usage->count)->text = pool_format(&usage->pool, "%s", text);
    pool_release(&scratch);
    return &usage->entries[number];
}

void usage_add(struct usage *usage, const struct suppressions *suppressions, const struct report *report) {
    // An entry for what was not looked for has had no chance.
    unsigned unsought = (report->check.also & ALSO_DESCRIPTORS ? 0 : 1U << GROUP_OPEN_DESCRIPTOR) |
                        (report->check.also & ALSO_MISMATCHES ? 0 : 1U << GROUP_MISMATCH);
    for (const struct suppression *entry = suppressions->all; entry && entry < suppressions->all + suppressions->count;
         entry++)
        if (!entry->kinds || entry->kinds & ~unsought)
            entry_for(usage, entry->origin, entry->name);
    for (size_t i = 0; i < report->use_count; i++)
        if (report->uses[i].origin)
            entry_for(usage, report->uses[i].origin, report->uses[i].name)->used = true;
}

void usage_print_unused(FILE *out, const struct usage *usage) {
    size_t unused = 0;
    for (size_t i = 0; i < usage->count; i++)
        unused += !usage->entries[i].used;
    fprintf(out, "Unused suppressions: %zu of %zu.\n", unused, usage->count);
    for (size_t i = 0; i < usage->count; i++) {
        if (!usage->entries[i].used) {
            put_name(out, usage->entries[i].text, "", '?');
            fputc('\n', out);
        }
    }
}
