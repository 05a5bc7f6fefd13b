// Random graphs, changed between slices: no condemned set may hold a node that a full mark reaches.
#include "../mutator.h"
#include "collector/mature/barrier.h"
#include "collector/mature/incremental.h"
#include "collector/mature/slice.h"
#include "collector/mature/trains.h"
#include "collector/stats.h"
#include "support/refuse.h"
#include "support/suite.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STEPS = 30, THREADS = 3, FIRST_CHANGES = 10000 };

static struct mutator mutator;
static size_t pauses_in[STEP_RECLAIM + 1];

// The bits of a test's number choose its world, and the whole of it is the seed.
static struct world_settings settings_for(int number) {
    return (struct world_settings){
        .reclaimable = number & 1 ? RECLAIM_CONFIRMED : RECLAIM_LOST,
        .unaligned = number & 2,
        .tiny_stack = number & 4,
        .frees_later = (number & 9) == 9,
    };
}

static bool start(struct world_settings settings, int seed) {
    world_start(settings);
    mutator_start(&mutator, seed, 0, 1);
    incremental_use_back_stop(seed % 3 == 0);
    return world_go_incremental();
}

// From far too short to finish anything, to long enough for a whole phase.
static uint64_t any_budget(struct dice *dice) {
    return (uint64_t)2000 << dice_below(dice, 12);
}

static uint64_t steps_done(void) {
    return stats.collections[COLLECTION_TRAIN] + stats.collections[COLLECTION_FULL];
}

static void run_steps(uint64_t steps) {
    for (uint64_t goal = steps_done() + steps; steps_done() < goal && !world.faults;) {
        mutate(&mutator, dice_below(&mutator.dice, 120));
        pauses_in[slice.phase]++;
        world_pause(any_budget(&mutator.dice));
    }
}

static void grow_and_run(void) {
    for (int i = 0; i < 10; i++) {
        mutate(&mutator, FIRST_CHANGES / 10);
        world_pause(AMPLE_TIME);
    }
    run_steps(STEPS);
}

static void expect_sound_and_fruitful(void) {
    world_mark();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_ge(world.checks, STEPS);
    ck_assert_uint_gt(world.survivors, 500);
    ck_assert_uint_gt(stats.reclaimed[COLLECTION_MINOR], 0);
    ck_assert_uint_gt(stats.reclaimed[COLLECTION_TRAIN] + (world.policy.reclaimable == RECLAIM_CONFIRMED), 0);
    ck_assert(collector_is_incremental());
}

// Where a pause ends depends on the clock, so some runs take longer to be cut off in every phase.
static void run_until_changed_in(enum step_phase phase) {
    for (int steps = 0; !pauses_in[phase] && steps < 20 * STEPS; steps++)
        run_steps(1);
    ck_assert_msg(pauses_in[phase] || world.faults, "the graph was never changed in phase %d", phase);
}

START_TEST(nothing_live_is_condemned) {
    if (!start(settings_for(_i), _i))
        return;
    grow_and_run();
    for (enum step_phase phase = STEP_NONE; phase <= STEP_RECLAIM; phase++)
        run_until_changed_in(phase);
    expect_sound_and_fruitful();
    ck_assert(mutator.frees > 0 && mutator.resizes_in_place > 0);
    ck_assert(!world.settings.tiny_stack || stats.mark_stack_overflows > 0);
}
END_TEST

START_TEST(links_that_the_kernel_writes_are_seen) {
    if (!start(settings_for(_i), 100 + _i))
        return;
    mutator_write_by_kernel(&mutator);
    grow_and_run();
    expect_sound_and_fruitful();
    ck_assert_uint_gt(mutator.kernel_writes, 1000);
}
END_TEST

START_TEST(write_faults_serve_where_userfaultfd_is_refused) {
    refuse_call(SYS_userfaultfd);
    struct world_settings settings = settings_for(2 * _i);
    settings.may_mprotect = true;
    ck_assert(start(settings, 200 + _i));
    ck_assert_str_eq(stats.dirty_tracking, "mprotect");
    grow_and_run();
    expect_sound_and_fruitful();
}
END_TEST

START_TEST(allocation_alone_paces_slices) {
    struct world_settings settings = settings_for(_i);
    settings.automatic = true;
    if (!start(settings, 300 + _i))
        return;
    while (world.checks < STEPS || stats.collections[COLLECTION_TRAIN] < 3)
        mutate(&mutator, 1000);
    world_mark();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_gt(stats_reclaimed(), 0);
}
END_TEST

START_TEST(a_full_collection_may_come_at_any_point_of_a_step) {
    if (!start(settings_for(_i), 400 + _i))
        return;
    mutate(&mutator, FIRST_CHANGES);
    for (int round = 0; round < 15; round++) {
        run_steps(1);
        while (slice.phase != (enum step_phase)(round % (STEP_RECLAIM + 1)))
            world_pause(any_budget(&mutator.dice));
        mutate(&mutator, 100);
        world_collect();
        if (world.policy.reclaimable == RECLAIM_CONFIRMED)
            world_collect();
        ck_assert_uint_eq(world.faults, 0);
        ck_assert_uint_eq(world_population(), world_mark());
    }
}
END_TEST

START_TEST(the_mode_can_be_left_and_entered_at_any_point_of_a_step) {
    if (!start(settings_for(2 * _i), 500 + _i))
        return;
    mutate(&mutator, FIRST_CHANGES);
    for (int round = 0; round < 10; round++) {
        run_steps(2);
        while (slice.phase != (enum step_phase)(round % (STEP_RECLAIM + 1)))
            world_pause(any_budget(&mutator.dice));
        collector_lock();
        collector_disable_incremental();
        collector_unlock();
        ck_assert(!collector_is_incremental());
        mutate(&mutator, 300);
        if (round % 2) {
            world_collect();
            ck_assert_uint_eq(world_population(), world_mark());
        }
        ck_assert(world_go_incremental());
    }
    ck_assert_uint_eq(world.faults, 0);
}
END_TEST

START_TEST(closed_descriptors_are_replaced) {
    if (!start(settings_for(_i), 600 + _i))
        return;
    mutate(&mutator, FIRST_CHANGES);
    for (int round = 0; round < STEPS / 2; round++) {
        run_steps(2);
        for (size_t pauses = dice_below(&mutator.dice, 6); pauses; pauses--)
            world_pause(any_budget(&mutator.dice));
        mutate(&mutator, 50);
        // Check's own descriptors have low numbers, and the tracker's high ones.
        for (int fd = 512; fd < 1024; fd++)
            close(fd);
    }
    run_steps(1);
    expect_sound_and_fruitful();
    ck_assert_int_eq(barrier_method(), BARRIER_USERFAULTFD);
}
END_TEST

static pid_t fork_with_handlers(void) {
    collector_before_fork();
    pid_t child = fork();
    (child == 0 ? collector_after_fork_in_child : collector_after_fork_in_parent)();
    return child;
}

START_TEST(parent_and_child_each_track_their_own_writes) {
    if (!start(settings_for(_i), 700 + _i))
        return;
    grow_and_run();
    while (slice.phase != STEP_PAGES)
        world_pause(any_budget(&mutator.dice));
    mutate(&mutator, 200);
    pid_t child = _i % 2 ? _Fork() : fork_with_handlers();
    ck_assert_int_ge(child, 0);
    mutator.dice.state += child == 0;
    uint64_t reclaimed = stats_reclaimed();
    run_steps(STEPS / 2);
    if (child == 0)
        _exit(world.faults || !collector_is_incremental() || stats_reclaimed() == reclaimed);
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
    expect_sound_and_fruitful();
}
END_TEST

// Threads take turns at each part of the graph, so nodes are freed by threads that did not make them.
static struct {
    pthread_mutex_t lock;
    struct mutator mutator;
} parts[THREADS];

static void *mutate_and_collect(void *seed) {
    struct dice dice = {(uintptr_t)seed};
    while (RELAXED_LOAD(stats.collections[COLLECTION_TRAIN]) < STEPS && !RELAXED_LOAD(world.faults)) {
        size_t part = dice_below(&dice, THREADS);
        pthread_mutex_lock(&parts[part].lock);
        mutate(&parts[part].mutator, dice_below(&dice, 300));
        pthread_mutex_unlock(&parts[part].lock);
        world_pause(any_budget(&dice));
    }
    return NULL;
}

START_TEST(threads_may_be_stopped_anywhere) {
    struct world_settings settings = settings_for(2 * _i + _i / 2);
    settings.whole_process = settings.automatic = true;
    if (!start(settings, 801))
        return;
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        pthread_mutex_init(&parts[i].lock, NULL);
        mutator_start(&parts[i].mutator, 800 + THREADS * _i + i, i, THREADS);
        mutator_write_by_kernel(&parts[i].mutator);
        mutate(&parts[i].mutator, FIRST_CHANGES / THREADS);
    }
    for (size_t i = 0; i < THREADS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, mutate_and_collect, (void *)(THREADS * _i + i)), 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    expect_sound_and_fruitful();
}
END_TEST

START_TEST(all_garbage_goes_within_one_lap) {
    struct world_settings settings = settings_for(2 * _i);
    if (!start(settings, 901 + 3 * _i))
        return;
    grow_and_run();
    while (trains.count < 6) {
        mutate(&mutator, 1000);
        world_pause(AMPLE_TIME);
    }
    // One step ends what was under way, and leaves nothing young.
    world_step();
    for (size_t i = 0; i < SMALL_ROOTS; i += 4)
        place_set(world_root(i), NULL);
    size_t live = world_mark();
    ck_assert_uint_gt(world_population(), live);
    for (size_t lap = trains.count; lap; lap--)
        world_step();
    ck_assert_uint_eq(world_population(), live);
    ck_assert_uint_eq(stats.collections[COLLECTION_FULL], 0);
    expect_sound_and_fruitful();
}
END_TEST

Suite *test_suite(void) {
    // A longer search: more seeds for every test.
    const char *factor = getenv("TEST_SEEDS_FACTOR");
    int times = factor ? (int)strtol(factor, NULL, 10) : 1;
    Suite *suite = suite_create("trains on random graphs");
    TCase *tests = tcase_create("random");
    tcase_add_loop_test(tests, nothing_live_is_condemned, 0, 16 * times);
    tcase_add_loop_test(tests, links_that_the_kernel_writes_are_seen, 0, 4 * times);
    tcase_add_loop_test(tests, write_faults_serve_where_userfaultfd_is_refused, 0, 4 * times);
    tcase_add_loop_test(tests, allocation_alone_paces_slices, 0, 2 * times);
    tcase_add_loop_test(tests, a_full_collection_may_come_at_any_point_of_a_step, 0, 4 * times);
    tcase_add_loop_test(tests, the_mode_can_be_left_and_entered_at_any_point_of_a_step, 0, 2 * times);
    tcase_add_loop_test(tests, closed_descriptors_are_replaced, 0, 2 * times);
    tcase_add_loop_test(tests, parent_and_child_each_track_their_own_writes, 0, 2 * times);
    tcase_add_loop_test(tests, threads_may_be_stopped_anywhere, 0, 4 * times);
    tcase_add_loop_test(tests, all_garbage_goes_within_one_lap, 0, 4 * times);
    suite_add_tcase(suite, tests);
    return suite;
}
