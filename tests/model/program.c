// program SEED PROBATION-MB LOSE-MB [HABIT...]: takes random steps until it has lost that much, and prints some figures
// as JSON. At the first difference from the model it says what that is, and exits with 1.
#include "model.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { ROUNDS = 3 }; // each has new threads

struct program program;
static struct actor actors[MOST_THREADS];
static __thread const char *doing = "starting";

enum state { VACANT = 1, IN_SIGHT = 2, HIDDEN = 4, RESTING = 8, ANY = VACANT | IN_SIGHT | HIDDEN | RESTING };

#define STEP(name, states, habits, weight)                                                                             \
    { #name, name, states, habits, weight }
static const struct choice {
    const char *name;
    step *take;
    enum state states; // of the block that it can be given
    unsigned habits;   // it needs one of these, if there are any
    size_t weight;
} choices[] = {
    STEP(allocate, VACANT, 0, 8000),
    STEP(inspect, IN_SIGHT, 0, 500),
    STEP(rewrite, IN_SIGHT, 0, 500),
    STEP(resize, IN_SIGHT, 0, 400),
    STEP(release, IN_SIGHT, 0, 800),
    STEP(lose, IN_SIGHT, 0, 700),
    STEP(graft, IN_SIGHT, 0, 800),
    STEP(leak, ANY, 0, 800),
    STEP(trim, ANY, 0, 30),
    STEP(check_mappings, ANY, 0, 30),
    STEP(hand_over, IN_SIGHT, HAS_THREADS, 400),
    STEP(discard, IN_SIGHT, ADVISES, 900),
    STEP(alter, IN_SIGHT, ADVISES | PROTECTS | LOCKS, 900),
    STEP(lock_all, ANY, LOCKS_ALL, 6),
    STEP(read_directly, ANY, READS_DIRECTLY, 25),
    STEP(fork_process, ANY, FORKS, 4),
    STEP(hide, IN_SIGHT, REVEALS | USES_HIDDEN, 500),
    STEP(reveal, HIDDEN, REVEALS, 500),
    STEP(use_hidden, HIDDEN, USES_HIDDEN, 2000),
};
// The last chances for a hidden block, of which one is taken as the end of its probation comes near.
static const struct choice rescues[] = {STEP(reveal, HIDDEN, REVEALS, 1), STEP(use_hidden, HIDDEN, USES_HIDDEN, 2)};
static size_t taken[COUNT(choices)];

void fail(const char *format, ...) {
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s (in %s, with %zu MB lost%s)\n", text, doing, lost_so_far() / MB,
            program.is_side_child ? ", in a child" : "");
    _exit(1);
}

static void on_fault(int signal, siginfo_t *info, void *context) {
    (void)context;
    fail("signal %d at %p", signal, info->si_addr);
}

static enum state state_of(const struct block *block) {
    if (!block->record.size)
        return VACANT;
    return block->record.is_hidden ? HIDDEN : is_in_use(block) ? IN_SIGHT : RESTING;
}

static size_t weight_of(const struct choice *choice, const struct actor *actor, enum state state) {
    bool allowed =
        (!choice->habits || (choice->habits & program.habits)) && (choice->take != lock_all || actor == actors);
    return allowed && (choice->states & state) ? choice->weight : 0;
}

static size_t draw(const struct choice *among, size_t count, struct actor *actor, const struct block *block) {
    enum state state = state_of(block);
    size_t total = 0, i = 0;
    for (size_t j = 0; j < count; j++)
        total += weight_of(&among[j], actor, state);
    for (size_t left = dice_below(&actor->dice, total); left >= weight_of(&among[i], actor, state); i++)
        left -= weight_of(&among[i], actor, state);
    return i;
}

// A hidden block is most at risk when it is old, and chance alone would seldom pick it just then.
static void review_hidden(struct actor *actor) {
    for (struct block *block = actor->blocks; block < actor->blocks + actor->count; block++) {
        if (!block->record.is_hidden)
            continue;
        if (!is_still_owed(block)) {
            forget(block);
        } else if (lost_so_far() - block->record.used_at > program.probation * 2 / 5 && dice_one_in(&actor->dice, 16)) {
            const struct choice *rescue = &rescues[draw(rescues, COUNT(rescues), actor, block)];
            doing = rescue->name;
            rescue->take(actor, block);
        }
    }
}

void act_until(struct actor *actor, size_t lost) {
    while (lost_so_far() < lost) {
        if (program.habits & (REVEALS | USES_HIDDEN))
            review_hidden(actor);
        struct block *block = &actor->blocks[dice_below(&actor->dice, actor->count)];
        if (block->record.is_hidden && !is_still_owed(block))
            forget(block);
        size_t choice = draw(choices, COUNT(choices), actor, block);
        doing = choices[choice].name;
        await_read(actor, block);
        choices[choice].take(actor, block);
        __atomic_fetch_add(&taken[choice], 1, __ATOMIC_RELAXED);
    }
}

static void check_all(struct actor *actor) {
    doing = "the last check";
    for (struct block *block = actor->blocks; block < actor->blocks + actor->count; block++) {
        await_read(actor, block);
        if (block->record.size && !block->record.is_hidden) {
            undo_alteration(block);
            check_block(block, "at the end");
        }
    }
    check_mappings(actor, NULL);
    await_child(actor);
}

static void report(void) {
    struct rusage usage;
    REQUIRE(getrusage(RUSAGE_SELF, &usage) == 0);
    printf("{\"peak_mb\": %ld, \"span_mb\": %zu, \"files_mb\": %zu, \"steps\": {", usage.ru_maxrss / KB,
           address_span() / MB, most_bytes_in_files() / MB);
    for (size_t i = 0; i < COUNT(choices); i++)
        printf("%s\"%s\": %zu", i ? ", " : "", choices[i].name, taken[i]);
    puts("}}");
}

void finish(struct actor *actor) {
    check_all(actor);
    if (program.is_side_child)
        _exit(0);
    report();
    exit(0);
}

static size_t round_end;

static void *act(void *actor) {
    act_until(actor, round_end);
    return NULL;
}

static unsigned habit_named(const char *name) {
    static const char *const names[] = {"advises",        "protects",   "locks",       "locks-all",
                                        "reads-directly", "forks",      "has-threads", "reveals",
                                        "uses-hidden",    "lacks-disk", "alters-small"};
    for (size_t i = 0; i < COUNT(names); i++)
        if (strcmp(name, names[i]) == 0)
            return 1U << i;
    fail("no habit is called %s", name);
}

// Half of the anchors are roots, and half are in the heap.
static void cast(struct dice *dice) {
    static struct block blocks[BLOCKS];
    static char *volatile in_data[BLOCKS];
    char *volatile *in_heap = calloc(BLOCKS, sizeof *in_heap);
    REQUIRE(in_heap);
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i].anchor = i % 2 ? &in_data[i] : &in_heap[i];
    size_t share = BLOCKS / program.threads;
    for (size_t i = 0; i < program.threads; i++)
        actors[i] = (struct actor){.dice = {dice_word(dice)}, .blocks = blocks + i * share, .count = share};
}

int main(int argc, char **argv) {
    REQUIRE(argc >= 4);
    struct dice dice = {strtoull(argv[1], NULL, 10)};
    program.probation = strtoul(argv[2], NULL, 10) * MB;
    program.goal = strtoul(argv[3], NULL, 10) * MB;
    for (int i = 4; i < argc; i++)
        program.habits |= habit_named(argv[i]);
    program.first_use = dice_below(&dice, program.goal * 3 / 4);
    program.threads = program.habits & HAS_THREADS ? 2 + dice_below(&dice, MOST_THREADS - 1) : 1;
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
    REQUIRE(sigaction(SIGSEGV, &action, NULL) == 0 && sigaction(SIGBUS, &action, NULL) == 0);
    pages_start();
    if (program.habits & READS_DIRECTLY)
        direct_start();
    cast(&dice);

    for (size_t round = 1; round <= ROUNDS; round++) {
        pthread_t threads[MOST_THREADS];
        unsigned count = program.threads;
        round_end = program.goal / ROUNDS * round;
        for (unsigned i = 1; i < count; i++)
            REQUIRE((errno = pthread_create(&threads[i], NULL, act, &actors[i])) == 0);
        act(&actors[0]);
        for (unsigned i = 1; i < count; i++)
            REQUIRE((errno = pthread_join(threads[i], NULL)) == 0);
    }
    unlock_all();
    for (unsigned i = 1; i < program.threads; i++)
        check_all(&actors[i]);
    finish(&actors[0]);
}
