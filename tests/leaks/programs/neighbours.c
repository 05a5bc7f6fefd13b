// Loses small blocks from one call path and keeps others of the same sizes from another, in rounds. Both paths go
// through the same two wrappers, and are equally deep. It exits with 0 once its scene has seen what it expects.
//
//   neighbours SCENE
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

#define APART __attribute__((noinline))

enum { ROUND = 1 << 15, MOST_ROUNDS = 30, KEPT_ONE_IN = 16, CACHED = 1 << 15, SIZES = 200, CHUNK_SHIFT = 21 };

enum fate { LOSE, FREE, KEEP };

static void *(*obtain)(size_t size) = malloc;
static char *volatile latest;
static char *cache[CACHED];
static void **kept;
static uint64_t seed = 1;

static size_t draw(size_t limit) {
    seed = seed * 6364136223846793005U + 1442695040888963407U;
    return (seed >> 33) % limit;
}

static APART char *checked(size_t size) {
    char *block = obtain(size);
    if (!block)
        abort();
    return block;
}

static APART char *text(void) {
    size_t size = 2 * sizeof(void *) + draw(SIZES);
    char *block = checked(size);
    memset(block, 'x', size - 1);
    block[size - 1] = '\0';
    return block;
}

// Each returns the number of the chunk that its block lies in, which is no pointer.
static APART uintptr_t suspect(enum fate fate) {
    void **block = (void **)(latest = text());
    uintptr_t chunk = (uintptr_t)block >> CHUNK_SHIFT;
    if (fate == FREE) {
        free(block);
    } else if (fate == KEEP) {
        *block = kept;
        kept = block;
    }
    return chunk;
}

static APART uintptr_t innocent(void) {
    char **entry = &cache[draw(CACHED)];
    if (*entry && strspn(*entry, "x") != strlen(*entry))
        abort();
    free(*entry);
    *entry = text();
    return (uintptr_t)*entry >> CHUNK_SHIFT;
}

// The share of the suspect's blocks that lie in a chunk where the innocent path allocates too. One in `fated` of them
// meets the fate, and the others are freed. Kept samples may be anywhere, so a chunk counts only if it gets several.
static APART double round_of(enum fate fate, size_t fated) {
    enum { CHUNKS = 1 << 12, SEVERAL = 8 };
    static unsigned suspects[CHUNKS], innocents[CHUNKS];
    memset(suspects, 0, sizeof suspects);
    memset(innocents, 0, sizeof innocents);
    for (size_t i = 0; i < ROUND * fated; i++) {
        bool is_fated = draw(fated) == 0;
        suspects[suspect(is_fated ? fate : FREE) % CHUNKS] += is_fated;
        if (draw(KEPT_ONE_IN * fated) == 0)
            innocents[innocent() % CHUNKS]++;
    }
    double mixed = 0;
    for (size_t chunk = 0; chunk < CHUNKS; chunk++)
        mixed += innocents[chunk] >= SEVERAL ? suspects[chunk] : 0;
    return mixed / ROUND;
}

// One function makes every round, so that the path stays the same when the fate changes.
static APART bool comes_to(enum fate fate, size_t fated, bool apart) {
    for (int round = 0; round < MOST_ROUNDS; round++) {
        double mixed = round_of(fate, fated);
        if (apart ? mixed < 0.02 : mixed > 0.5)
            return true;
    }
    return false;
}

static bool loses(void) {
    return comes_to(LOSE, 1, true);
}

static bool loses_a_few(void) {
    return comes_to(LOSE, 5, true);
}

static bool keeps(void) {
    return !comes_to(KEEP, 1, true);
}

static bool reforms(void) {
    static volatile int phase;
    for (phase = 0; phase < 2; phase++)
        if (!comes_to(phase ? KEEP : LOSE, 1, !phase))
            return false;
    return true;
}

static void *by_calloc(size_t size) {
    char *block = calloc(1, size);
    return block && (block[0] || block[size - 1]) ? NULL : block;
}

static void *by_realloc(size_t size) {
    return realloc(malloc(1), size);
}

static void *by_strndup(size_t size) {
    static char long_text[2 * SIZES];
    return strndup(memset(long_text, 'y', sizeof long_text), size - 1);
}

static void *by_alignment(size_t size) {
    return aligned_alloc(64, size);
}

static bool succeeded;

static void run(void) {
    succeeded = loses();
}

static void *run_thread(void *unused) {
    run();
    return unused;
}

static bool on_thread(void) {
    pthread_t thread;
    return pthread_create(&thread, NULL, run_thread, NULL) == 0 && pthread_join(thread, NULL) == 0 && succeeded;
}

// The stack ends just above a page's start, so the path crosses into that page, and what follows it is unreadable.
static bool on_coroutine(void) {
    enum { PAGE = 4096, STACK = 64 * PAGE, OVERHANG = 128 };
    char *stack = mmap(NULL, STACK + 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(stack + STACK + PAGE, PAGE, PROT_NONE);
    ucontext_t caller, coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK + OVERHANG};
    coroutine.uc_link = &caller;
    makecontext(&coroutine, run, 0);
    return swapcontext(&caller, &coroutine) == 0 && succeeded;
}

int main(int count, char **arguments) {
    static const struct {
        const char *name;
        bool (*play)(void);
        void *(*obtain)(size_t size);
    } scenes[] = {
        {"malloc", loses, malloc},      {"calloc", loses, by_calloc},        {"realloc", loses, by_realloc},
        {"strndup", loses, by_strndup}, {"aligned", loses, by_alignment},    {"a-few", loses_a_few, malloc},
        {"thread", on_thread, malloc},  {"coroutine", on_coroutine, malloc}, {"keeps", keeps, malloc},
        {"reforms", reforms, malloc},
    };
    for (size_t i = 0; count == 2 && i < sizeof scenes / sizeof *scenes; i++) {
        obtain = scenes[i].obtain;
        if (strcmp(arguments[1], scenes[i].name) == 0)
            return !scenes[i].play();
    }
    return 2;
}
