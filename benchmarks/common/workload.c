#include "workload.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

// Built for libgc, threads must start through it, which its header arranges.
#ifdef GC_THREADS
#include <gc.h>
#endif

enum { MAX_THREADS = 500 };

// `result` belongs to the thread until it is joined.
struct worker {
    pthread_t thread;
    size_t number;
    uint64_t (*body)(size_t number, void *shared);
    void *shared;
    uint64_t result;
};

void fail(const char *what) {
    perror(what);
    exit(EXIT_FAILURE);
}

// Zero if `text` is not a positive number.
static size_t parse_count(const char *text) {
    char *end = NULL;
    long count = strtol(text, &end, 10);
    return *end == '\0' && count > 0 ? (size_t)count : 0;
}

int run_workload(const struct workload *workloads, size_t count, int argc, char **argv) {
    size_t size = argc == 3 || argc == 4 ? parse_count(argv[2]) : 0;
    size_t threads = argc == 4 ? parse_count(argv[3]) : 1;
    for (size_t i = 0; i < count && size > 0 && threads > 0 && threads <= MAX_THREADS; i++) {
        if (strcmp(workloads[i].name, argv[1]) == 0) {
            printf("result %" PRIu64 "\n", workloads[i].run(size, threads));
            return EXIT_SUCCESS;
        }
    }
    (void)fprintf(stderr, "usage: %s NAME SIZE [THREADS], with at most %d threads and one of:", argv[0], MAX_THREADS);
    for (size_t i = 0; i < count; i++)
        (void)fprintf(stderr, " %s", workloads[i].name);
    (void)fputc('\n', stderr);
    return 2;
}

void print_figure(const char *name, double value) {
    printf("figure %s %.9f\n", name, value);
}

static void *work(void *argument) {
    struct worker *worker = argument;
    worker->result = worker->body(worker->number, worker->shared);
    return NULL;
}

uint64_t sum_over_threads(size_t count, uint64_t (*body)(size_t number, void *shared), void *shared) {
    // One thread means a process that never started another, for which allocators take short cuts.
    if (count == 1)
        return body(0, shared);
    struct worker workers[MAX_THREADS];
    for (size_t i = 0; i < count; i++) {
        workers[i] = (struct worker){.number = i, .body = body, .shared = shared};
        errno = pthread_create(&workers[i].thread, NULL, work, &workers[i]);
        if (errno != 0)
            fail("pthread_create");
    }
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        pthread_join(workers[i].thread, NULL);
        sum += workers[i].result;
    }
    return sum;
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

double resident_megabytes(void) {
    char line[128];
    FILE *file = fopen("/proc/self/statm", "r");
    if (file == NULL || fgets(line, sizeof line, file) == NULL)
        fail("/proc/self/statm");
    (void)fclose(file);
    char *second_field = NULL;
    (void)strtod(line, &second_field);
    return strtod(second_field, NULL) * (double)sysconf(_SC_PAGESIZE) / (double)MEGABYTE;
}
