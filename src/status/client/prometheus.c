// An exposition declares each metric once, with all its samples together. So the metrics are the outer loop.
#include "base/quote.h"
#include "collector/stats_print.h"
#include "platform/os.h"
#include "status/client/formats.h"

struct page {
    struct printer *out;
    const struct service *service;
    const char *metric;          // the one that was declared last
    const struct member *member; // whose samples are being printed; NULL for the service's own
};

static void declare(struct page *page, const char *metric, const char *type, const char *help) {
    page->metric = metric;
    print(page->out, "# HELP gleaner_%s %s\n# TYPE gleaner_%s %s\n", metric, help, metric, type);
}

// Moves on to the next member that has answered, or else back to none.
static const struct figures *next_answer(struct page *page) {
    const struct member *end = page->service->members + page->service->count;
    do
        page->member = page->member ? page->member + 1 : page->service->members;
    while (page->member < end && page->member->failure);
    if (page->member == end)
        page->member = NULL;
    return page->member ? &page->member->figures : NULL;
}

// Declares a metric, and runs the next statement with `of` as the figures of each member.
#define METRIC(page, metric, type, help)                                                                               \
    declare(page, metric, type, help);                                                                                 \
    for (const struct figures *of; (of = next_answer(page));)

static void print_label(const struct page *page, const char *before, const char *label, const char *value) {
    print(page->out, "%s%s=", before, label);
    print_quoted(page->out, value, QUOTE_PROMETHEUS);
}

// Prints a sample up to its value. The labels tell the processes apart where several share one exporter, and `service`
// stays the same as workers come and go.
static void begin_sample(const struct page *page, const char *suffix, const char *label, const char *value) {
    const struct inspected *ancestor = &page->service->members[0].process;
    const struct inspected *process = page->member ? &page->member->process : NULL;
    print(page->out, "gleaner_%s%s{", page->metric, suffix);
    if (process) {
        print(page->out, "pid=\"%d\"", process->pid);
        print_label(page, ",", "program", process->name);
    }
    if (page->service->is_tree)
        print_label(page, process ? "," : "", "service", ancestor->name);
    if (label)
        print_label(page, ",", label, value);
    print(page->out, "} ");
}

static void labelled(const struct page *page, const char *label, const char *value, uint64_t count) {
    begin_sample(page, "", label, value);
    print(page->out, "%lu\n", count);
}

static void plain(const struct page *page, uint64_t count) {
    labelled(page, NULL, NULL, count);
}

static void by_part(const struct page *page, const char *const *names, const uint64_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++)
        labelled(page, "part", names[i], bytes[i]);
}

static void print_pauses(const struct page *page, const struct stats *counts) {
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

static void print_sizes(struct page *page) {
    METRIC (page, "resident_bytes", "gauge", "Resident memory, by what it holds.")
        by_part(page, part_names, of->parts, PARTS);
    METRIC (page, "other_bytes", "gauge", "Resident memory outside the heap, by what it holds.")
        by_part(page, other_names, of->others, OTHERS);
    METRIC (page, "pss_bytes", "gauge", "Resident memory, with each shared page divided among its sharers.")
        plain(page, of->pss);
    METRIC (page, "fragmented_bytes", "gauge", "Free memory on pages that live blocks hold.")
        if (!of->not_marked_because)
            plain(page, of->facts->marks.latest.fragmented);
    METRIC (page, "threads", "gauge", "Threads that are running.")
        plain(page, of->process->threads);
    METRIC (page, "descriptors", "gauge", "Descriptors that are open.")
        plain(page, of->process->descriptors);
}

static void print_losses(struct page *page) {
    METRIC (page, "mark_age_seconds", "gauge", "How old the last mark is. What was lost since is counted as live.") {
        begin_sample(page, "", NULL, NULL);
        print(page->out, "%.3f\n", of->mark_age_seconds);
    }
    METRIC (page, "lost_bytes_total", "counter", "Memory that was found lost, whether or not it could be reclaimed.")
        plain(page, of->lost_ever);
    METRIC (page, "reclaimed_bytes_total", "counter", "Lost memory that was given back.")
        plain(page, stats_reclaimed_in(&of->facts->stats));
    METRIC (page, "set_aside_bytes", "gauge", "Reclaimed memory that can still be restored.")
        plain(page, of->facts->stats.set_aside_bytes);
    METRIC (page, "probation_margin_bytes", "gauge",
            "How much more must be lost before what is set aside now is reused.")
        plain(page, of->facts->stats.probation_margin);
    METRIC (page, "probation_without_disk", "gauge", "1 if lost blocks are held in memory for want of a disk.")
        plain(page, of->facts->stats.probation_in_memory_because != NULL);
    METRIC (page, "hides_pointers", "gauge", "1 if the program used a block that looked lost.")
        plain(page, of->facts->stats.hides_pointers != NULL);
}

static void print_collections(struct page *page) {
    METRIC (page, "collection_state", "gauge", "Whether lost blocks are being reclaimed: 1 for the state that holds.")
        for (enum health health = 0; health < HEALTHS; health++)
            labelled(page, "state", health_names[health], health == of->health);
    METRIC (page, "collections_total", "counter", "Collections that were completed.")
        for (enum collection type = 0; type < COLLECTION_TYPES; type++)
            labelled(page, "type", collection_names[type], of->facts->stats.collections[type]);
    METRIC (page, "skipped_collections_total", "counter", "Collections that could not be made safely.")
        plain(page, of->facts->stats.skipped);
    METRIC (page, "pause_seconds", "histogram", "How long collection stopped the program.")
        print_pauses(page, &of->facts->stats);
}

static void print_totals(struct page *page) {
    struct totals totals = service_totals(page->service);
    declare(page, "service_pss_bytes", "gauge", "The memory of all the processes, with shared pages counted once.");
    by_part(page, part_names, totals.pss_parts, PARTS);
    declare(page, "service_processes", "gauge", "Processes in the tree, by whether they gave a status.");
    labelled(page, "answered", "yes", totals.answered);
    labelled(page, "answered", "no", page->service->count - totals.answered);
}

void status_print_prometheus(struct printer *out, const struct service *service) {
    struct page page = {.out = out, .service = service};
    METRIC (&page, "info", "gauge", "The mode that the process runs in.")
        labelled(&page, "mode", of->mode, 1);
    print_sizes(&page);
    print_losses(&page);
    print_collections(&page);
    if (service->is_tree)
        print_totals(&page);
}
