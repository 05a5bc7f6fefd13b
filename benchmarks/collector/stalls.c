// Stalls as a server would feel them: the program reads the clock after each request, which takes about a microsecond.
// Unless it says otherwise, a workload fills its store, then replaces all of it once while making three times as much
// short-lived garbage.
#include "workloads.h"

#include <stdbool.h>

enum { FIELDS = 8, GARBAGE_ENTRIES = 3, REQUESTS_A_WRITE = 8, SEGMENT = 1024 };

struct field {
    struct field *next;
    uint64_t values[6];
};

// `fields` is a list of FIELDS. Only the long list uses `older`.
struct entry {
    struct entry *older;
    struct field *fields;
    uint64_t key;
};

// Live data is counted as the program asked for it, without any allocator's rounding.
enum { ENTRY_BYTES = sizeof(struct entry) + FIELDS * sizeof(struct field) };

// `worst` is the longest time between two ticks so far.
struct watch {
    double last_tick;
    double worst;
    size_t over_5_ms;
};

static void tick(struct watch *watch) {
    double now = seconds_now();
    double stall = now - watch->last_tick;
    watch->last_tick = now;
    watch->over_5_ms += stall > 0.005;
    if (stall > watch->worst)
        watch->worst = stall;
}

static void print_stalls(const struct watch *watch) {
    print_figure("worst_stall_ms", watch->worst * 1000);
    print_figure("stalls_over_5_ms", (double)watch->over_5_ms);
}

static void print_live(size_t entries) {
    print_figure("live_mb", (double)(entries * ENTRY_BYTES) / (double)MEGABYTE);
}

static struct field *new_field(uint64_t value, struct field *next) {
    struct field *field = checked(GC_MALLOC(sizeof *field));
    field->next = next;
    field->values[0] = value;
    return field;
}

static struct entry *new_entry(uint64_t key) {
    struct entry *entry = checked(GC_MALLOC(sizeof *entry));
    entry->key = key;
    for (size_t i = 0; i < FIELDS; i++)
        entry->fields = new_field(key + i, entry->fields);
    return entry;
}

static uint64_t read_entry(const struct entry *entry) {
    uint64_t sum = entry->key;
    for (const struct field *field = entry->fields; field != NULL; field = field->next)
        sum += field->values[0];
    return sum;
}

static uint64_t make_garbage(uint64_t key) {
    uint64_t sum = 0;
    for (size_t i = 0; i < GARBAGE_ENTRIES; i++)
        sum += read_entry(new_entry(key + i));
    return sum;
}

// Prints the figures, and reads every entry that is left.
static uint64_t finish_cache(struct entry **entries, size_t count, const struct watch *watch) {
    print_stalls(watch);
    print_live(count);
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += read_entry(entries[i]);
    return sum;
}

static uint64_t run_cache(size_t megabytes, bool scatter_writes) {
    size_t count = megabytes * MEGABYTE / ENTRY_BYTES;
    struct watch watch = {.last_tick = seconds_now()};
    struct entry **entries = checked(GC_MALLOC(count * sizeof(struct entry *)));
    for (size_t i = 0; i < count; i++) {
        entries[i] = new_entry(i);
        tick(&watch);
    }
    uint64_t random = 1;
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        struct entry *hit = entries[random_below(&random, count)];
        sum += hit->key + make_garbage(i);
        if (scatter_writes && i % REQUESTS_A_WRITE == 0)
            hit->fields = new_field(i, hit->fields->next);
        sum += read_entry(entries[i]);
        entries[i] = new_entry(count + i);
        tick(&watch);
    }
    return sum + finish_cache(entries, count, &watch);
}

// Each request reads a random entry and replaces the oldest.
uint64_t cache_stalls(size_t megabytes, size_t threads) {
    (void)threads;
    return run_cache(megabytes, false);
}

// Reads and drops many entries for each that it stores, and so turns over twelve times its size.
uint64_t busy_cache_stalls(size_t megabytes, size_t threads) {
    (void)threads;
    enum { TURNOVER = 12, REQUESTS_A_STORE = 8 };
    size_t count = megabytes * MEGABYTE / ENTRY_BYTES;
    struct entry **entries = checked(GC_MALLOC(count * sizeof(struct entry *)));
    struct watch watch = {.last_tick = seconds_now()};
    for (size_t i = 0; i < count; i++) {
        entries[i] = new_entry(i);
        tick(&watch);
    }
    uint64_t sum = 0;
    for (size_t request = 0; request < TURNOVER * count; request++) {
        struct entry *fresh = new_entry(request);
        sum += fresh->key;
        if (request % REQUESTS_A_STORE == 0)
            entries[request / REQUESTS_A_STORE % count] = fresh;
        tick(&watch);
    }
    return sum + finish_cache(entries, count, &watch);
}

// As the first, and some requests store a new object into the random entry.
uint64_t scattered_write_stalls(size_t megabytes, size_t threads) {
    (void)threads;
    return run_cache(megabytes, true);
}

// A log that is reachable from its newest entry alone, and is cut short a segment at a time.
uint64_t long_list_stalls(size_t megabytes, size_t threads) {
    (void)threads;
    size_t segments = megabytes * MEGABYTE / ENTRY_BYTES / SEGMENT;
    struct watch watch = {.last_tick = seconds_now()};
    // Where to cut is kept in a block that is never scanned, or the marker would have short cuts into the list.
    struct entry **cuts = checked(GC_MALLOC_ATOMIC(segments * sizeof(struct entry *)));
    struct entry *newest = NULL;
    uint64_t sum = 0;
    for (size_t segment = 0; segment < 2 * segments; segment++) {
        bool full = segment >= segments;
        if (full)
            cuts[(segment + 1) % segments]->older = NULL;
        for (size_t i = 0; i < SEGMENT; i++) {
            struct entry *entry = new_entry(segment * SEGMENT + i);
            entry->older = newest;
            newest = entry;
            if (i == 0)
                cuts[segment % segments] = entry;
            if (full)
                sum += make_garbage(i);
            tick(&watch);
        }
    }
    print_stalls(&watch);
    print_live(segments * SEGMENT);
    for (; newest != NULL; newest = newest->older)
        sum += read_entry(newest);
    return sum;
}

// The stalls that the machine causes by itself, in a loop that allocates nothing.
uint64_t machine_stalls(size_t milliseconds, size_t threads) {
    (void)threads;
    struct watch watch = {.last_tick = seconds_now()};
    double end = watch.last_tick + (double)milliseconds / 1000;
    while (watch.last_tick < end)
        tick(&watch);
    print_stalls(&watch);
    return milliseconds;
}
