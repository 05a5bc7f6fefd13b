#include "trial.h"

#include "collector/stats.h"
#include "collector/trains/ages.h"
#include "collector/trains/barrier.h"
#include "collector/trains/tuning.h"

#include <check.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

enum { THREADS = 3, MOST_PAUSES = 100000, PAUSES_PER_DOUBLING = 8, MOST_DOUBLINGS = 20 };

struct mutator mutator;
static size_t pauses_in[STEP_RECLAIM + 1];

int seeds_factor(void) {
    const char *factor = getenv("TEST_SEEDS_FACTOR");
    return factor ? (int)strtol(factor, NULL, 10) : 1;
}

struct world_settings trial_settings(int number) {
    return (struct world_settings){
        .reclaimable = number & 1 ? RECLAIM_CONFIRMED : RECLAIM_LOST,
        .unaligned = number & 2,
        .tiny_stack = number & 4,
        .frees_later = (number & 9) == 9,
    };
}

void trial_start(struct world_settings settings, int seed) {
    static const int tenurings[] = {2, ADAPTIVE, 0, MAX_AGE, 1};
    world_start(settings);
    mutator_start(&mutator, seed, 0, 1);
    tuning.back_stop = seed % 3 == 0;
    tuning.tenuring = tenurings[seed % COUNT_OF(tenurings)];
    world_go_incremental();
}

uint64_t any_budget(struct dice *dice) {
    return (uint64_t)2000 << dice_below(dice, 12);
}

static uint64_t steps_done(void) {
    return RELAXED_LOAD(stats.collections[COLLECTION_TRAIN]) + RELAXED_LOAD(stats.collections[COLLECTION_FULL]);
}

// Budgets are in real time, and the changes between pauses are not. On a slow machine the graph would grow many times
// over during one step, and with it the verifier's work in each pause. So the budgets double while a step drags on.
static uint64_t any_budget_for_step(struct dice *dice) {
    static _Thread_local uint64_t steps, pauses;
    pauses = steps == steps_done() ? pauses + 1 : 0;
    steps = steps_done();
    return any_budget(dice) << min_size(pauses / PAUSES_PER_DOUBLING, MOST_DOUBLINGS);
}

// No step would ever end if the mode had.
static bool can_go_on(void) {
    return collector_is_incremental() && !RELAXED_LOAD(world.faults);
}

void run_steps(uint64_t steps) {
    // The tracer takes some tens of microseconds to wake, so it needs longer bursts of change to run into.
    size_t most_changes = world.settings.concurrent ? 300 : 120;
    for (uint64_t goal = steps_done() + steps; steps_done() < goal && can_go_on();) {
        mutate(&mutator, dice_below(&mutator.dice, most_changes));
        pauses_in[RELAXED_LOAD(step.phase)]++;
        world_pause(any_budget_for_step(&mutator.dice));
    }
}

void grow_and_run(void) {
    for (int i = 0; i < 10; i++) {
        mutate(&mutator, FIRST_CHANGES / 10);
        world_pause(AMPLE_TIME);
    }
    run_steps(STEPS);
}

// Nodes are freed by threads that did not make them.
static struct {
    pthread_mutex_t lock;
    struct mutator mutator;
} parts[THREADS];

static void *mutate_and_collect(void *seed) {
    struct dice dice = {(uintptr_t)seed};
    while (steps_done() < STEPS && can_go_on()) {
        size_t part = dice_below(&dice, THREADS);
        pthread_mutex_lock(&parts[part].lock);
        mutate(&parts[part].mutator, dice_below(&dice, 300));
        pthread_mutex_unlock(&parts[part].lock);
        world_pause(any_budget_for_step(&dice));
    }
    return NULL;
}

void run_threads(size_t seed) {
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        pthread_mutex_init(&parts[i].lock, NULL);
        mutator_start(&parts[i].mutator, seed + i, i, THREADS);
        if (barrier_method() == BARRIER_USERFAULTFD)
            mutator_write_by_kernel(&parts[i].mutator);
        mutate(&parts[i].mutator, FIRST_CHANGES / THREADS);
    }
    for (size_t i = 0; i < THREADS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, mutate_and_collect, (void *)(seed + i)), 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

bool phase_occurs(enum step_phase phase) {
    return phase != STEP_ROOTS || barrier_method() == BARRIER_USERFAULTFD;
}

// Where a pause ends depends on the clock, so it may take many to be cut off in a short phase.
void pause_until(enum step_phase phase) {
    for (int pauses = 0; phase_occurs(phase) && RELAXED_LOAD(step.phase) != phase; pauses++) {
        if (pauses == MOST_PAUSES)
            ck_abort_msg("no pause ended in phase %d", phase);
        world_pause(any_budget(&mutator.dice));
    }
}

void run_until_changed_in(enum step_phase phase) {
    for (int steps = 0; !pauses_in[phase] && steps < 20 * STEPS; steps++)
        run_steps(1);
    ck_assert_msg(pauses_in[phase] || world.faults, "the graph was never changed in phase %d", phase);
}

pid_t fork_with_handlers(void) {
    collector_before_fork();
    pid_t child = fork();
    (child == 0 ? collector_after_fork_in_child : collector_after_fork_in_parent)();
    return child;
}

void expect_sound_and_fruitful(void) {
    world_mark();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world.traced_while_running, 0);
    ck_assert_uint_ge(world.checks, STEPS);
    ck_assert_uint_gt(world.survivors, 500);
    ck_assert_uint_gt(stats.reclaimed[COLLECTION_MINOR], 0);
    ck_assert_uint_gt(stats.reclaimed[COLLECTION_TRAIN] + stats.reclaimed[COLLECTION_FULL], 0);
    ck_assert(tuning.back_stop || stats.reclaimed[COLLECTION_TRAIN] > 0);
    ck_assert(collector_is_incremental());
}
