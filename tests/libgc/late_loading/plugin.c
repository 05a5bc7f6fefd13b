// Several threads allocate, free and collect. What each keeps must stay whole, and the rest must be reclaimed.
#define GC_THREADS
#include <gc/gc.h>
#include <stdio.h>

enum { THREADS = 3, CELLS = 2000, GARBAGE_BYTES = 20000 };

struct cell {
    struct cell *next;
    long number;
};

static void *build(void *unused) {
    struct cell *list = NULL;
    for (long i = 0; i < CELLS; i++) {
        GC_FREE(GC_MALLOC_UNCOLLECTABLE(sizeof *list));
        GC_reachable_here(GC_MALLOC(sizeof *list));
        GC_reachable_here(GC_MALLOC_ATOMIC(GARBAGE_BYTES));
        struct cell *cell = GC_NEW(struct cell);
        *cell = (struct cell){list, i};
        list = cell;
    }
    for (long i = CELLS; i-- > 0; list = list->next)
        if (!list || list->number != i)
            return "a list was damaged";
    return unused;
}

int work(void) {
    GC_INIT();
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, build, NULL);
    void *fault = NULL;
    for (int i = 0; i < THREADS && !fault; i++)
        pthread_join(threads[i], &fault);
    if (!fault && GC_get_heap_size() > (size_t)CELLS * GARBAGE_BYTES)
        fault = "the garbage was not reclaimed";
    return fault ? puts(fault), 1 : 0;
}
