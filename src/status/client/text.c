#include "base/amount.h"
#include "base/bits.h"
#include "base/quote.h"
#include "platform/os.h"
#include "status/client/formats.h"
#include "status/client/growing.h"

#include <string.h>

static struct amount bytes(uint64_t count) {
    return amount_of_bytes((double)count);
}

// The middle is the process's own text.
static void print_between(struct printer *out, const char *before, const char *text, const char *after) {
    print(out, "%s", before);
    print_quoted(out, text, QUOTE_TERMINAL);
    print(out, "%s", after);
}

static void print_health(struct printer *out, const struct figures *figures) {
    static const char *const openings[HEALTHS] = {
        [HEALTH_WAITING] = "Collection is ready, but has not run: ",
        [HEALTH_OFF] = "Lost blocks are not reclaimed: ",
        [HEALTH_FAILING] = "Collection is NOT working. The last one was skipped: ",
        [HEALTH_STOPPED] = "Collection is NOT working. It has stopped for good: ",
    };
    const struct stats *counts = &figures->facts->stats;
    if (figures->health == HEALTH_WORKING)
        print(out, "Collection is working.\n");
    else
        print_between(out, openings[figures->health], figures->health_reason, ".\n");
    if (counts->hides_pointers)
        print_between(out, "The program hides pointers (", counts->hides_pointers,
                      "), so some of what looks lost is in use.\n");
    if (counts->probation_in_memory_because)
        print_between(out, "Probation has no disk: ", counts->probation_in_memory_because, ".\n");
}

static void print_parts(struct printer *out, const struct figures *figures) {
    static const char *const meanings[PARTS] = {
        [PART_LIVE] = "blocks that the program can still reach",
        [PART_LOST] = "blocks that nothing points to, still in memory",
        [PART_FREE] = "kept for new blocks",
        [PART_BOOKKEEPING] = "Gleaner's own tables",
        [PART_OTHER] = "not the heap",
    };
    static const char *const other_meanings[OTHERS] = {
        [OTHER_STACKS] = "of threads, running or never joined",
        [OTHER_MAPPINGS] = "the program's own, such as a runtime's heap",
        [OTHER_FILES] = "code, and other mapped files",
    };
    print(out, "\nresident      %9s\n", bytes(figures->resident).text);
    for (enum part part = 0; part < PARTS; part++) {
        print(out, "  %-11s %9s %3.0f%%  %s\n", part_names[part], bytes(figures->parts[part]).text,
              100.0 * (double)figures->parts[part] / (double)max_size(figures->resident, 1), meanings[part]);
        if (part == PART_FREE && !figures->not_marked_because)
            print(out, "%31s%s of it is fragmented: on pages that live blocks hold\n", "",
                  bytes(figures->facts->marks.latest.fragmented).text);
    }
    for (enum other other = 0; other < OTHERS; other++)
        print(out, "    %-9s %9s       %s\n", other_names[other], bytes(figures->others[other]).text,
              other_meanings[other]);
    if (figures->not_marked_because)
        print_between(out, "  Live also counts what was lost or freed lately. There was no fresh mark: ",
                      figures->not_marked_because, ".\n");
}

static void print_reclaimed(struct printer *out, const struct figures *figures) {
    const struct stats *counts = &figures->facts->stats;
    if (figures->has_leak_rate)
        print(out, "leak rate     %9s a second, over %s\n", amount_of_bytes(figures->leak_rate).text,
              amount_of_time(figures->leak_rate_seconds).text);
    print(out, "reclaimed     %9s\n", bytes(stats_reclaimed_in(counts)).text);
    if (strcmp(counts->probation, "off") != 0) {
        print(out, "  set aside   %9s", bytes(counts->set_aside_bytes).text);
        bool on_disk = strcmp(counts->probation, "disk") == 0;
        print_between(out, " in ",
                      !on_disk                      ? "memory"
                      : counts->probation_directory ? counts->probation_directory
                                                    : "a file",
                      ", from where it can be restored\n");
        print(out, "  margin      %9s more must be lost before what is set aside now is reused\n",
              bytes(counts->probation_margin).text);
    }
    print(out, "peak heap     %9s", bytes(figures->facts->peak).text);
    if (figures->facts->limit)
        print(out, " of at most %s", bytes(figures->facts->limit).text);
    print(out, "\n");
}

static void print_collections(struct printer *out, const struct figures *figures) {
    const struct stats *counts = &figures->facts->stats;
    print(out, "collections   %lu full (%lu concurrent), %lu minor, %lu train steps, %lu skipped\n",
          counts->collections[COLLECTION_FULL], counts->concurrent_collections, counts->collections[COLLECTION_MINOR],
          counts->collections[COLLECTION_TRAIN], counts->skipped);
    if (figures->pauses)
        print(out, "pauses        half within %s, 99%% within %s, longest %s; %s in all\n",
              amount_of_time((double)figures->pause_median / NS_PER_S).text,
              amount_of_time((double)figures->pause_99th / NS_PER_S).text,
              amount_of_time((double)counts->pause_max / NS_PER_S).text,
              amount_of_time((double)counts->pause_total / NS_PER_S).text);
    if (counts->double_frees || counts->invalid_frees)
        print(out, "survived      %lu double frees, %lu invalid frees\n", counts->double_frees, counts->invalid_frees);
}

static void print_process(struct printer *out, const struct figures *figures) {
    const struct inspected *process = figures->process;
    print_quoted(out, process->name, QUOTE_TERMINAL);
    print(out, " (process %d) has run for %s in %s mode.\n", process->pid, amount_of_time(figures->age_seconds).text,
          figures->mode);
    print_health(out, figures);
    status_print_growing(out, figures);
    print_parts(out, figures);
    print(out, "\nthreads       %6zu\ndescriptors   %6zu\n", process->threads, process->descriptors);
    print_reclaimed(out, figures);
    print_collections(out, figures);
}

static void print_row(struct printer *out, uint64_t resident, uint64_t pss, const uint64_t parts[PARTS]) {
    print(out, " %9s %9s", bytes(resident).text, bytes(pss).text);
    for (enum part part = 0; part < PARTS; part++)
        print(out, " %*s", part == PART_BOOKKEEPING ? 11 : 9, bytes(parts[part]).text);
}

static void print_member(struct printer *out, const struct member *member) {
    const struct figures *figures = &member->figures;
    print(out, "%8d", member->process.pid);
    print_row(out, figures->resident, figures->pss, figures->pss_parts);
    print(out, " %7zu %11zu  ", member->process.threads, member->process.descriptors);
    print_quoted(out, member->process.name, QUOTE_TERMINAL);
    if (member->failure)
        print(out, " (no status: %s)", member->failure);
    else if (figures->health == HEALTH_FAILING || figures->health == HEALTH_STOPPED)
        print_between(out, " (collection is NOT working: ", figures->health_reason, ")");
    else if (figures->not_marked_because)
        print_between(out, " (no fresh mark: ", figures->not_marked_because, ")");
    print(out, "\n");
}

static void print_tree(struct printer *out, const struct service *service) {
    struct totals totals = service_totals(service);
    print_quoted(out, service->members[0].process.name, QUOTE_TERMINAL);
    print(out, " (process %d) and its descendants take %s in %zu process(es).\n", service->members[0].process.pid,
          bytes(totals.pss).text, service->count);
    print(out, "PSS divides each shared page among its sharers. The next five columns are its parts.\n\n");
    print(out,
          "     pid  resident       PSS      live      lost      free bookkeeping     other threads descriptors\n");
    const struct figures *largest = NULL;
    for (const struct member *member = service->members; member < service->members + service->count; member++) {
        print_member(out, member);
        if (!member->failure && (!largest || member->figures.pss > largest->pss))
            largest = &member->figures;
    }
    print(out, "   total");
    print_row(out, totals.resident, totals.pss, totals.pss_parts);
    print(out, " %7lu %11lu\n", totals.threads, totals.descriptors);
    if (largest) {
        print(out, "\nThe largest on Gleaner is process %d. ", largest->process->pid);
        print_health(out, largest);
        status_print_growing(out, largest);
    }
}

void status_print_text(struct printer *out, const struct service *service) {
    if (service->is_tree)
        print_tree(out, service);
    else
        print_process(out, &service->members[0].figures);
}
