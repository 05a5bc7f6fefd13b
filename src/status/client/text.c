#include "base/bits.h"
#include "base/quote.h"
#include "platform/os.h"
#include "status/client/formats.h"

#include <string.h>

// A number with its unit. It is a struct so that a call can stand among the arguments of print.
struct amount {
    char text[32];
};

static struct amount bytes(double count) {
    static const char *const units[] = {"B ", "KB", "MB", "GB", "TB"};
    size_t unit = 0;
    for (; count >= KB && unit < COUNT_OF(units) - 1; unit++)
        count /= KB;
    struct amount amount;
    print_to(amount.text, sizeof amount.text, "%.*f %s", unit ? 1 : 0, count, units[unit]);
    return amount;
}

static struct amount duration(double seconds) {
    static const struct {
        double seconds;
        const char *name;
    } units[] = {{86400, "days"}, {3600, "h"}, {60, "min"}, {1, "s"}, {1e-3, "ms"}};
    size_t unit = 0;
    while (unit < COUNT_OF(units) - 1 && seconds < 2 * units[unit].seconds)
        unit++;
    struct amount amount;
    print_to(amount.text, sizeof amount.text, "%.1f %s", seconds / units[unit].seconds, units[unit].name);
    return amount;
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
        [PART_OTHER] = "not the heap: code, stacks, the program's own mappings",
    };
    print(out, "\nresident      %9s\n", bytes((double)figures->resident).text);
    for (enum part part = 0; part < PARTS; part++) {
        print(out, "  %-11s %9s %3.0f%%  %s\n", part_names[part], bytes((double)figures->parts[part]).text,
              100.0 * (double)figures->parts[part] / (double)max_size(figures->resident, 1), meanings[part]);
        if (part == PART_FREE && !figures->not_marked_because)
            print(out, "%31s%s of it is fragmented: on pages that live blocks hold\n", "",
                  bytes((double)figures->facts->census.fragmented).text);
    }
    if (figures->not_marked_because)
        print_between(out, "  Live also counts what was lost or freed lately. There was no fresh mark: ",
                      figures->not_marked_because, ".\n");
}

static void print_reclaimed(struct printer *out, const struct figures *figures) {
    const struct stats *counts = &figures->facts->stats;
    if (figures->has_leak_rate)
        print(out, "leak rate     %9s a second, over %s\n", bytes(figures->leak_rate).text,
              duration(figures->leak_rate_seconds).text);
    print(out, "reclaimed     %9s\n", bytes((double)stats_reclaimed_in(counts)).text);
    if (strcmp(counts->probation, "off") != 0) {
        print(out, "  set aside   %9s", bytes((double)counts->set_aside_bytes).text);
        bool on_disk = strcmp(counts->probation, "disk") == 0;
        print_between(out, " in ",
                      !on_disk                      ? "memory"
                      : counts->probation_directory ? counts->probation_directory
                                                    : "a file",
                      ", from where it can be restored\n");
    }
    print(out, "peak heap     %9s", bytes((double)figures->facts->peak).text);
    if (figures->facts->limit)
        print(out, " of at most %s", bytes((double)figures->facts->limit).text);
    print(out, "\n");
}

static void print_collections(struct printer *out, const struct figures *figures) {
    const struct stats *counts = &figures->facts->stats;
    print(out, "collections   %lu full (%lu concurrent), %lu minor, %lu train steps, %lu skipped\n",
          counts->collections[COLLECTION_FULL], counts->concurrent_collections, counts->collections[COLLECTION_MINOR],
          counts->collections[COLLECTION_TRAIN], counts->skipped);
    if (figures->pauses)
        print(out, "pauses        half within %s, 99%% within %s, longest %s; %s in all\n",
              duration((double)figures->pause_median / NS_PER_S).text,
              duration((double)figures->pause_99th / NS_PER_S).text,
              duration((double)counts->pause_max / NS_PER_S).text,
              duration((double)counts->pause_total / NS_PER_S).text);
    if (counts->double_frees || counts->invalid_frees)
        print(out, "survived      %lu double frees, %lu invalid frees\n", counts->double_frees, counts->invalid_frees);
}

void status_print_text(struct printer *out, const struct figures *figures) {
    print_quoted(out, figures->program, QUOTE_TERMINAL);
    print(out, " (process %d) has run for %s in %s mode.\n", figures->pid, duration(figures->age_seconds).text,
          figures->mode);
    print_health(out, figures);
    print_parts(out, figures);
    print(out, "\n");
    print_reclaimed(out, figures);
    print_collections(out, figures);
}
