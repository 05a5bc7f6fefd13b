#include "base/quote.h"
#include "collector/stats_print.h"
#include "platform/os.h"
#include "status/client/formats.h"

struct page {
    struct printer *out;
    const struct figures *figures;
    const char *metric; // the one that was declared last
};

static void declare(struct page *page, const char *metric, const char *type, const char *help) {
    page->metric = metric;
    print(page->out, "# HELP gleaner_%s %s\n# TYPE gleaner_%s %s\n", metric, help, metric, type);
}

// Prints a sample up to its value. The labels tell the processes apart where several share one exporter.
static void begin_sample(const struct page *page, const char *suffix, const char *label, const char *value) {
    print(page->out, "gleaner_%s%s{pid=\"%d\",program=", page->metric, suffix, page->figures->pid);
    print_quoted(page->out, page->figures->program, QUOTE_PROMETHEUS);
    if (label) {
        print(page->out, ",%s=", label);
        print_quoted(page->out, value, QUOTE_PROMETHEUS);
    }
    print(page->out, "} ");
}

static void labelled(const struct page *page, const char *label, const char *value, uint64_t count) {
    begin_sample(page, "", label, value);
    print(page->out, "%lu\n", count);
}

static void single(struct page *page, const char *metric, const char *type, const char *help, uint64_t count) {
    declare(page, metric, type, help);
    labelled(page, NULL, NULL, count);
}

static void print_pauses(struct page *page, const struct stats *counts) {
    declare(page, "pause_seconds", "histogram", "How long collection stopped the program.");
    uint64_t so_far = 0;
    for (size_t bucket = 0; bucket < PAUSE_BUCKETS; bucket++) {
        char bound[32] = "+Inf";
        if (bucket < PAUSE_BUCKETS - 1)
            print_to(bound, sizeof bound, "%.6f", (double)stats_bucket_bound(counts, bucket) / NS_PER_S);
        so_far += counts->pauses[bucket];
        begin_sample(page, "_bucket", "le", bound);
        print(page->out, "%lu\n", so_far);
    }
    begin_sample(page, "_sum", NULL, NULL);
    print(page->out, "%.6f\n", (double)counts->pause_total / NS_PER_S);
    begin_sample(page, "_count", NULL, NULL);
    print(page->out, "%lu\n", so_far);
}

void status_print_prometheus(struct printer *out, const struct figures *figures) {
    const struct stats *counts = &figures->facts->stats;
    struct page page = {.out = out, .figures = figures};
    declare(&page, "info", "gauge", "The mode that the process runs in.");
    labelled(&page, "mode", figures->mode, 1);
    declare(&page, "collection_state", "gauge", "Whether lost blocks are being reclaimed: 1 for the state that holds.");
    for (enum health health = 0; health < HEALTHS; health++)
        labelled(&page, "state", health_names[health], health == figures->health);
    declare(&page, "resident_bytes", "gauge", "Resident memory, by what it holds.");
    for (enum part part = 0; part < PARTS; part++)
        labelled(&page, "part", part_names[part], figures->parts[part]);
    if (!figures->not_marked_because)
        single(&page, "fragmented_bytes", "gauge", "Free memory on pages that live blocks hold.",
               figures->facts->census.fragmented);
    single(&page, "lost_bytes_total", "counter", "Memory that collections found lost.", counts->lost_total);
    single(&page, "reclaimed_bytes_total", "counter", "Lost memory that was given back.", stats_reclaimed_in(counts));
    single(&page, "set_aside_bytes", "gauge", "Reclaimed memory that can still be restored.", counts->set_aside_bytes);
    single(&page, "hides_pointers", "gauge", "1 if the program used a block that looked lost.",
           counts->hides_pointers != NULL);
    declare(&page, "collections_total", "counter", "Collections that were completed.");
    for (enum collection type = 0; type < COLLECTION_TYPES; type++)
        labelled(&page, "type", collection_names[type], counts->collections[type]);
    single(&page, "skipped_collections_total", "counter", "Collections that could not be made safely.",
           counts->skipped);
    print_pauses(&page, counts);
}
