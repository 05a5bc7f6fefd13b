// A threaded server whose memory grows in three ways, and which knows by how much. It obeys lines on its standard
// input, and answers each with its own figures.
//
//     work REQUESTS   the workers serve this many requests each, and then wait
//     busy            they serve until the next line, with the cache no longer growing
//     anything else   nothing but the answer
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WORKERS = 3, ENTRY_BYTES = 1000, LEAK_BYTES = 3000, SESSION_BYTES = 500, SESSIONS = 2, KEEP_ONE_IN = 8 };

struct node {
    struct node *next;
};

struct worker {
    pthread_t thread;
    long requests;
    struct node *cache, *sessions;
};

static struct worker workers[WORKERS];
static pthread_barrier_t all_served;
static atomic_long live, leaked, holes, served;
static atomic_bool busy;

static struct node *make(size_t size, struct node *next) {
    struct node *node = malloc(size);
    if (!node)
        abort();
    memset(node, 'x', size);
    node->next = next;
    return node;
}

static void leak(void) {
    make(LEAK_BYTES, NULL);
    leaked += LEAK_BYTES;
    served++;
}

// The sessions that stay are spread over every page that the others leave, so no page can be given back.
static void expire_sessions(struct worker *worker) {
    for (struct node *kept = worker->sessions; kept; kept = kept->next) {
        for (int i = 1; i < KEEP_ONE_IN && kept->next; i++) {
            struct node *expired = kept->next;
            kept->next = expired->next;
            free(expired);
            live -= SESSION_BYTES;
            holes += SESSION_BYTES;
        }
    }
}

static void *serve(void *argument) {
    struct worker *worker = argument;
    for (long i = 0; i < worker->requests; i++) {
        worker->cache = make(ENTRY_BYTES, worker->cache);
        for (int session = 0; session < SESSIONS; session++)
            worker->sessions = make(SESSION_BYTES, worker->sessions);
        live += ENTRY_BYTES + SESSIONS * SESSION_BYTES;
        leak();
    }
    pthread_barrier_wait(&all_served);
    if (worker->requests)
        expire_sessions(worker);
    while (busy) {
        leak();
        nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
    return NULL;
}

static void start_workers(long requests) {
    for (struct worker *worker = workers; worker < workers + WORKERS; worker++) {
        worker->requests = requests;
        if (pthread_create(&worker->thread, NULL, serve, worker) != 0)
            abort();
    }
}

static void join_workers(void) {
    for (struct worker *worker = workers; worker < workers + WORKERS; worker++)
        pthread_join(worker->thread, NULL);
}

// A cache that lost a block would have a short chain, or another block's bytes in it.
static long count_cache(void) {
    long count = 0;
    for (struct worker *worker = workers; worker < workers + WORKERS; worker++)
        for (const struct node *node = worker->cache; node; node = node->next)
            count += ((const char *)node)[ENTRY_BYTES - 1] == 'x';
    return count;
}

int main(void) {
    pthread_barrier_init(&all_served, NULL, WORKERS);
    for (char line[100]; fgets(line, sizeof line, stdin); fflush(stdout)) {
        if (atomic_exchange(&busy, false))
            join_workers();
        if (strncmp(line, "work ", 5) == 0) {
            start_workers(strtol(line + 5, NULL, 10));
            join_workers();
        } else if (strcmp(line, "busy\n") == 0) {
            busy = true;
            start_workers(0);
        }
        printf("{\"live\": %ld, \"leaked\": %ld, \"holes\": %ld, \"served\": %ld, \"cached\": %ld}\n", live, leaked,
               holes, served, count_cache());
    }
    return 0;
}
