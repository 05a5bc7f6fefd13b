// Programs that lose small blocks between live ones, so that few pages are lost whole unless the allocator sees to it.
#include "patterns.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#define NOT_INLINED __attribute__((noinline))

enum { SESSIONS = 1 << 17, REQUESTS_A_RECORD = 4, LEAST_TEXT = 40, TEXT_SPREAD = 360 };
enum { TURNING_BLOCKS = 100000, MOST_ISLANDS = 1 << 20, LEAST_BLOCK = 16, BLOCK_SPREAD = 500, FREED_ONE_IN = 3 };

struct record {
    struct record *next;
    char *text;
    size_t length;
};

static bool through_wrappers;
static void *volatile latest;

static NOT_INLINED void *inner_wrapper(size_t size) {
    return checked(malloc(size));
}

static NOT_INLINED void *outer_wrapper(size_t size) {
    return checked(inner_wrapper(size));
}

static inline void *obtain(size_t size) {
    return through_wrappers ? outer_wrapper(size) : checked(malloc(size));
}

static NOT_INLINED struct record *new_record(uint64_t *random, struct record *next) {
    size_t length = LEAST_TEXT + random_below(random, TEXT_SPREAD);
    struct record *record = obtain(sizeof *record);
    *record = (struct record){next, memset(obtain(length), (int)(length % 128), length), length};
    return record;
}

static uint64_t read_records(const struct record *record) {
    uint64_t sum = 0;
    for (; record != NULL; record = record->next)
        sum += record->length + (uint64_t)record->text[record->length - 1];
    return sum;
}

// A server with 32 MB of sessions, which it reads and replaces. Every few requests leave a record behind. One record in
// `kept_one_in` goes on a list, and the others are lost.
static uint64_t leave_records(size_t megabytes, size_t kept_one_in) {
    static struct record *sessions[SESSIONS];
    struct record *history = NULL;
    uint64_t random = 1;
    uint64_t sum = 0;
    for (size_t i = 0; i < SESSIONS; i++)
        sessions[i] = new_record(&random, NULL);
    for (size_t request = 0, left = 0; left < megabytes * MEGABYTE; request++) {
        sum += read_records(sessions[random_below(&random, SESSIONS)]);
        struct record **session = &sessions[random_below(&random, SESSIONS)];
        free((*session)->text);
        free(*session);
        *session = new_record(&random, NULL);
        if (request % REQUESTS_A_RECORD != 0)
            continue;
        if (kept_one_in != 0 && random_below(&random, kept_one_in) == 0) {
            history = new_record(&random, history);
            left += sizeof *history + history->length;
        } else {
            const struct record *lost = latest = new_record(&random, NULL);
            left += sizeof *lost + lost->length;
        }
    }
    print_figure("resident_mb", resident_megabytes());
    return sum + read_records(history);
}

uint64_t all_lost(size_t megabytes, size_t threads) {
    (void)threads;
    return leave_records(megabytes, 0);
}

uint64_t most_lost(size_t megabytes, size_t threads) {
    (void)threads;
    return leave_records(megabytes, 8);
}

uint64_t all_lost_through_wrappers(size_t megabytes, size_t threads) {
    through_wrappers = true;
    return all_lost(megabytes, threads);
}

uint64_t most_lost_through_wrappers(size_t megabytes, size_t threads) {
    through_wrappers = true;
    return most_lost(megabytes, threads);
}

static size_t count_mappings(void) {
    FILE *file = fopen("/proc/self/maps", "re");
    if (file == NULL)
        fail("/proc/self/maps");
    size_t lines = 0;
    for (int letter; (letter = getc(file)) != EOF;)
        lines += letter == '\n';
    (void)fclose(file);
    return lines;
}

// Each new block takes the place of an old one, which is usually lost. One is kept for good in every `spacing` bytes
// that are lost, if that is not 0. They all come from one call, so no path tells them apart.
static uint64_t leave_islands(size_t megabytes, size_t spacing) {
    static size_t *blocks[TURNING_BLOCKS + MOST_ISLANDS];
    uint64_t random = 1;
    size_t islands = 0;
    for (size_t request = 0, lost = 0; lost < megabytes * MEGABYTE; request++) {
        size_t size = LEAST_BLOCK + random_below(&random, BLOCK_SPREAD);
        size_t *block = memset(checked(malloc(size)), 'x', size);
        *block = size;
        size_t **place = &blocks[random_below(&random, TURNING_BLOCKS)];
        if (spacing != 0 && lost > islands * spacing && islands < MOST_ISLANDS)
            place = &blocks[TURNING_BLOCKS + islands++];
        else if (request % FREED_ONE_IN == 0)
            free(*place);
        else
            lost += size;
        *place = block;
    }
    print_figure("resident_mb", resident_megabytes());
    print_figure("mappings", (double)count_mappings());
    return free_all_stamped(blocks, TURNING_BLOCKS + islands);
}

uint64_t no_islands(size_t megabytes, size_t threads) {
    (void)threads;
    return leave_islands(megabytes, 0);
}

uint64_t sparse_islands(size_t megabytes, size_t threads) {
    (void)threads;
    return leave_islands(megabytes, MEGABYTE);
}

uint64_t dense_islands(size_t megabytes, size_t threads) {
    (void)threads;
    return leave_islands(megabytes, 128 * KILOBYTE);
}
