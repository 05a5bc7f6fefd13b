// A server that keeps sessions in a table, and times its own stalls. Each request reads a session and makes scratch
// strings that it frees. Some replace the session, and in a leaking server some forget a buffer.
#include "patterns.h"

#include <string.h>

enum { FIELDS = 4, VALUE_BYTES = 90, SCRATCH_STRINGS = 3, REQUESTS_A_REPLACEMENT = 16, LEAK_BYTES = 1000 };
// Live data is counted as the bytes of the blocks with 16-byte alignment.
// A leaking server loses four times its live data, in this many requests for each session.
enum { SESSIONS_A_MEGABYTE = 2048, REQUESTS_A_SESSION = 8, REQUESTS_A_LEAK = 4 };
// A small table gets more, so that there are stalls enough to see.
enum { LEAST_REQUESTS = 1 << 22 };
// Stalls are counted in buckets of nanoseconds that are an eighth of a doubling wide.
enum { BUCKET_SHIFT = 3, BUCKETS = 64 << BUCKET_SHIFT };

struct field {
    struct field *next;
    char *value;
    uint64_t key;
};

// `last_tick` is when the thread finished its previous request.
struct watch {
    _Alignas(64) double last_tick;
    double worst;
    size_t counts[BUCKETS];
};

// Each thread has its own part of the table.
struct server {
    size_t sessions_each, requests_each, requests_a_leak;
    struct field **sessions;
    struct watch *watches;
};

static void *volatile last_buffer;

static size_t bucket_of(uint64_t nanoseconds) {
    nanoseconds |= 1U << BUCKET_SHIFT;
    size_t shift = (size_t)(63 - __builtin_clzl(nanoseconds)) - BUCKET_SHIFT;
    return (shift << BUCKET_SHIFT) + (nanoseconds >> shift);
}

static double bucket_end_in_nanoseconds(size_t bucket) {
    size_t steps = bucket % (1U << BUCKET_SHIFT) + (1U << BUCKET_SHIFT) + 1;
    return (double)(steps << ((bucket >> BUCKET_SHIFT) - 1));
}

static void tick(struct watch *watch) {
    double now = seconds_now();
    double stall = now - watch->last_tick;
    watch->last_tick = now;
    watch->counts[bucket_of((uint64_t)(stall * 1e9))]++;
    if (stall > watch->worst)
        watch->worst = stall;
}

static struct field *new_session(uint64_t key) {
    struct field *head = NULL;
    for (size_t i = 0; i < FIELDS; i++) {
        struct field *field = checked(malloc(sizeof *field));
        *field = (struct field){head, memset(checked(malloc(VALUE_BYTES)), 'a' + (int)(key % 26), VALUE_BYTES), key};
        head = field;
    }
    return head;
}

static uint64_t read_session(const struct field *field) {
    uint64_t sum = 0;
    for (; field != NULL; field = field->next)
        sum += field->key + (uint64_t)field->value[VALUE_BYTES - 1];
    return sum;
}

static void free_session(struct field *field) {
    while (field != NULL) {
        struct field *next = field->next;
        free(field->value);
        free(field);
        field = next;
    }
}

static uint64_t fill_and_serve(size_t number, void *shared) {
    const struct server server = *(const struct server *)shared;
    struct field **sessions = server.sessions + number * server.sessions_each;
    struct watch *watch = &server.watches[number];
    watch->last_tick = seconds_now();
    for (size_t i = 0; i < server.sessions_each; i++) {
        sessions[i] = new_session(i);
        tick(watch);
    }
    uint64_t random = number;
    uint64_t sum = 0;
    for (size_t request = 1; request <= server.requests_each; request++) {
        size_t i = random_below(&random, server.sessions_each);
        sum += read_session(sessions[i]);
        for (size_t size = 40; size < 100 * (size_t)SCRATCH_STRINGS; size += 100)
            free(memset(checked(malloc(size)), ' ', size));
        if (server.requests_a_leak != 0 && request % server.requests_a_leak == 0)
            last_buffer = memset(checked(malloc(LEAK_BYTES)), 'x', LEAK_BYTES);
        if (request % REQUESTS_A_REPLACEMENT == 0) {
            free_session(sessions[i]);
            sessions[i] = new_session(i);
        }
        tick(watch);
    }
    return sum;
}

static void print_stalls(const struct watch *watches, size_t threads, size_t ticks) {
    double worst = 0;
    for (size_t i = 0; i < threads; i++)
        worst = watches[i].worst > worst ? watches[i].worst : worst;
    size_t bucket = BUCKETS;
    for (size_t slower = 0; slower <= ticks / 1000;) {
        bucket--;
        for (size_t i = 0; i < threads; i++)
            slower += watches[i].counts[bucket];
    }
    print_figure("worst_stall_ms", worst * 1000);
    print_figure("stall_999_us", bucket_end_in_nanoseconds(bucket) / 1000);
}

static uint64_t run_server(size_t megabytes, size_t threads, size_t requests_a_leak) {
    size_t sessions = megabytes * SESSIONS_A_MEGABYTE;
    size_t requests = sessions * REQUESTS_A_SESSION < LEAST_REQUESTS ? LEAST_REQUESTS : sessions * REQUESTS_A_SESSION;
    struct server server = {sessions / threads, requests / threads, requests_a_leak,
                            checked(malloc(sessions * sizeof(struct field *))),
                            checked(aligned_alloc(_Alignof(struct watch), threads * sizeof(struct watch)))};
    memset(server.watches, 0, threads * sizeof(struct watch));
    uint64_t sum = sum_over_threads(threads, fill_and_serve, &server);
    for (size_t i = 0; i < server.sessions_each * threads; i++)
        sum += read_session(server.sessions[i]);
    print_stalls(server.watches, threads, (server.sessions_each + server.requests_each) * threads);
    print_figure("live_mb", (double)megabytes);
    free(server.watches);
    free(server.sessions);
    return sum;
}

uint64_t tidy_server(size_t live_megabytes, size_t threads) {
    return run_server(live_megabytes, threads, 0);
}

uint64_t leaking_server(size_t live_megabytes, size_t threads) {
    return run_server(live_megabytes, threads, REQUESTS_A_LEAK);
}

// At 8 GB, a peer that keeps everything would need 40 GB for the usual rate.
uint64_t slowly_leaking_server(size_t live_megabytes, size_t threads) {
    return run_server(live_megabytes, threads, 4 * (size_t)REQUESTS_A_LEAK);
}
