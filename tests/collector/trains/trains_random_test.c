// Random graphs, changed between slices: no condemned set may hold a node that a full mark reaches.
#include "collector/stats.h"
#include "collector/trains/barrier.h"
#include "collector/trains/trains.h"
#include "collector/trains/tuning.h"
#include "support/refuse.h"
#include "support/suite.h"
#include "trial.h"

#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

START_TEST(nothing_live_is_condemned) {
    trial_start(trial_settings(_i), _i);
    grow_and_run();
    for (enum step_phase phase = STEP_ROOTS; phase <= STEP_RECLAIM; phase++)
        if (phase_occurs(phase))
            run_until_changed_in(phase);
    expect_sound_and_fruitful();
    ck_assert(mutator.frees > 0 && mutator.resizes_in_place > 0);
    ck_assert(!world.settings.tiny_stack || stats.mark_stack_overflows > 0);
}
END_TEST

START_TEST(write_faults_serve_where_userfaultfd_is_refused) {
    refuse_call(SYS_userfaultfd);
    struct world_settings settings = trial_settings(2 * _i);
    trial_start(settings, 200 + _i);
    ck_assert_str_eq(stats.dirty_tracking, "mprotect");
    grow_and_run();
    expect_sound_and_fruitful();
}
END_TEST

START_TEST(allocation_alone_paces_slices) {
    struct world_settings settings = trial_settings(_i);
    settings.automatic = true;
    trial_start(settings, 300 + _i);
    tuning.nursery = 256 * KB;
    while (world.checks < STEPS || stats.collections[COLLECTION_TRAIN] + stats.collections[COLLECTION_FULL] < 3)
        mutate(&mutator, 1000);
    world_mark();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_gt(stats_reclaimed(), 0);
}
END_TEST

START_TEST(a_full_collection_may_come_at_any_point_of_a_step) {
    trial_start(trial_settings(_i), 400 + _i);
    mutate(&mutator, FIRST_CHANGES);
    for (int round = 0; round < 15; round++) {
        run_steps(1);
        pause_until((enum step_phase)(round % (STEP_RECLAIM + 1)));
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
    trial_start(trial_settings(2 * _i), 500 + _i);
    mutate(&mutator, FIRST_CHANGES);
    for (int round = 0; round < 10; round++) {
        run_steps(2);
        pause_until((enum step_phase)(round % (STEP_RECLAIM + 1)));
        collector_lock();
        collector_disable_incremental();
        collector_unlock();
        ck_assert(!collector_is_incremental());
        mutate(&mutator, 300);
        if (round % 2) {
            world_collect();
            ck_assert_uint_eq(world_population(), world_mark());
        }
        world_go_incremental();
    }
    ck_assert_uint_eq(world.faults, 0);
}
END_TEST

START_TEST(parent_and_child_each_track_their_own_writes) {
    trial_start(trial_settings(_i), 700 + _i);
    grow_and_run();
    pause_until(STEP_PAGES);
    mutate(&mutator, 200);
    pid_t child = _i % 2 ? fork() : fork_with_handlers();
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

START_TEST(threads_may_be_stopped_anywhere) {
    struct world_settings settings = trial_settings(2 * _i + _i / 2);
    settings.whole_process = settings.automatic = true;
    trial_start(settings, 801);
    run_threads(800 + 3 * _i);
    expect_sound_and_fruitful();
}
END_TEST

START_TEST(all_garbage_goes_within_one_lap) {
    trial_start(trial_settings(2 * _i), 901 + 3 * _i);
    tuning.tenuring = 0;
    grow_and_run();
    // Survivors join their referrers' trains, so with trains of the usual size there may never be this many.
    unsigned usual = tuning.trains_per_lap;
    tuning.trains_per_lap = 1000;
    trains.room = 0;
    for (int rounds = 0; trains.count < 6; rounds++) {
        ck_assert_int_lt(rounds, 100);
        mutate(&mutator, 1000);
        world_pause(AMPLE_TIME);
    }
    tuning.trains_per_lap = usual;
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
    int times = seeds_factor();
    Suite *suite = suite_create("trains on random graphs");
    TCase *tests = tcase_create("random");
    tcase_add_loop_test(tests, nothing_live_is_condemned, 0, 16 * times);
    tcase_add_loop_test(tests, write_faults_serve_where_userfaultfd_is_refused, 0, 4 * times);
    tcase_add_loop_test(tests, allocation_alone_paces_slices, 0, 2 * times);
    tcase_add_loop_test(tests, a_full_collection_may_come_at_any_point_of_a_step, 0, 4 * times);
    tcase_add_loop_test(tests, the_mode_can_be_left_and_entered_at_any_point_of_a_step, 0, 2 * times);
    tcase_add_loop_test(tests, parent_and_child_each_track_their_own_writes, 0, 2 * times);
    tcase_add_loop_test(tests, threads_may_be_stopped_anywhere, 0, 4 * times);
    tcase_add_loop_test(tests, all_garbage_goes_within_one_lap, 0, 4 * times);
    suite_add_tcase(suite, tests);
    return suite;
}
