// Steps that are traced beside the program, which frees, resizes, moves links, forks and exits meanwhile. Each
// condemned set is checked against a full mark, and no trace function may run outside a pause.
#include "collector/core.h"
#include "collector/stats.h"
#include "collector/trains/tracer.h"
#include "collector/trains/trains.h"
#include "collector/trains/tuning.h"
#include "heap/arena.h"
#include "platform/threads/tasks.h"
#include "scene.h"
#include "support/refuse.h"
#include "support/suite.h"
#include "trial.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { EXIT_SKIPPED = 77, FAN = 384, MOST_ROUNDS = 2000 };

static void start(int number, int seed) {
    trial_start((struct world_settings){.reclaimable = number & 1 ? RECLAIM_CONFIRMED : RECLAIM_LOST,
                                        .tiny_stack = number & 2,
                                        .whole_process = number & 4,
                                        .concurrent = true},
                seed);
}

static size_t traced_so_far(void) {
    tracer_stop();
    return tracer_scanned();
}

// On a busy machine, pauses may do whole steps before the tracer gets a processor.
static void run_until_tracer_has_scanned(size_t bytes) {
    size_t goal = traced_so_far() + bytes;
    for (int rounds = 0; traced_so_far() < goal && !world.faults; rounds++) {
        if (rounds == MOST_ROUNDS)
            ck_abort_msg("the tracer scanned only %zu bytes", traced_so_far());
        run_steps(1);
    }
}

START_TEST(nothing_live_is_condemned) {
    // With no descriptor to be had, write faults serve. A filter that refused userfaultfd would rule out the thread
    // too.
    struct rlimit files;
    ck_assert_int_eq(getrlimit(RLIMIT_NOFILE, &files), 0);
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){_i % 8 == 4 ? 0 : files.rlim_cur, files.rlim_max}), 0);
    start(_i % 4, 1000 + _i);
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &files), 0);
    ck_assert(_i % 8 != 4 || collector_protects_pages());
    grow_and_run();
    run_until_tracer_has_scanned(256 * KB);
    expect_sound_and_fruitful();
    ck_assert(mutator.frees > 0 && mutator.resizes_in_place > 0);
    world_collect();
    world_collect();
    ck_assert_uint_eq(world_population(), world_mark());
}
END_TEST

START_TEST(several_threads_change_the_graph) {
    start(4 + _i % 2, 1101 + 3 * _i);
    run_threads(1100 + 3 * (size_t)_i);
    run_until_tracer_has_scanned(1);
    expect_sound_and_fruitful();
}
END_TEST

// Two levels of nodes, all in one train, that take the tracer some milliseconds. The leaves have one link each.
static struct node *make_tree(void) {
    struct node *top = rooted(0, node_make(NODE_PLAIN, FAN, GRANULE));
    for (size_t i = 0; i < FAN; i++) {
        struct node *branch = node_make(NODE_PLAIN, FAN, GRANULE);
        place_set(node_place(top, i), branch);
        for (size_t j = 0; j < FAN; j++)
            place_set(node_place(branch, j), make_small());
    }
    return top;
}

static struct node *start_with_tree(void) {
    scene_start((struct world_settings){.concurrent = true});
    tuning.least_train = GB;
    struct node *top = make_tree();
    world_collect();
    return top;
}

// Returns with the tracer under way on the train that holds the tree, or else done with it.
static void set_tracer_going(void) {
    do
        world_pause(RELAXED_LOAD(step.phase) == STEP_NONE ? AMPLE_TIME : 1);
    while (RELAXED_LOAD(step.stack.depth) == 0);
    size_t moved = RELAXED_LOAD(trains.moved);
    while (RELAXED_LOAD(trains.moved) == moved && RELAXED_LOAD(step.stack.depth) > 0)
        os_yield();
}

// A mark that was stored without a second look would leave a free slot with a train's label.
START_TEST(a_mark_never_undoes_a_free) {
    struct node *top = start_with_tree();
    static struct node *leaves[FAN * FAN];
    for (size_t i = 0; i < COUNT_OF(leaves); i++)
        leaves[i] = place_get(node_place(place_get(node_place(top, i / FAN)), i % FAN));
    set_tracer_going();
    // The links stay for the moment, so that the tracer goes on finding the leaves. No block is emptied.
    size_t freed = 0;
    for (size_t i = 0; i < COUNT_OF(leaves); i++)
        freed += i % FAN != 0 && heap_free_quickly(leaves[i]);
    tracer_stop();
    ck_assert_uint_eq(freed, (size_t)FAN * (FAN - 1));
    ck_assert_uint_eq(world_population(), 1 + 2 * FAN);
}
END_TEST

START_TEST(the_tracer_stops_before_a_block_with_old_objects_is_released) {
    start_with_tree();
    struct node *large = rooted(1, make_large(NODE_PLAIN));
    world_collect();
    set_tracer_going();
    rooted(1, NULL);
    struct object object = node_object(large);
    heap_free(&object);
    size_t scanned = tracer_scanned();
    usleep(20000);
    ck_assert_uint_eq(tracer_scanned(), scanned);
    world_step();
    ck_assert_uint_eq(world.faults, 0);
    ck_assert_uint_eq(world_population(), 1 + FAN + FAN * FAN);
}
END_TEST

static bool finishes_soundly(void) {
    place_set(node_place(place_get(world_root(0)), 0), NULL);
    world_step();
    world_step();
    return world.faults == 0 && world_population() == (size_t)FAN * FAN;
}

// With or without fork handlers. The child collects, and then exits while its own tracer is at work.
START_TEST(a_fork_or_an_exit_may_come_while_it_traces) {
    start_with_tree();
    set_tracer_going();
    pid_t child = _i % 2 ? fork() : fork_with_handlers();
    ck_assert_int_ge(child, 0);
    if (child == 0) {
        bool sound = finishes_soundly();
        set_tracer_going();
        _exit(!sound);
    }
    ck_assert(finishes_soundly());
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
}
END_TEST

START_TEST(the_thread_ends_when_idle_and_is_started_again) {
    start_with_tree();
    set_tracer_going();
    ck_assert_uint_eq(tasks_count(), 2);
    while (tasks_count() > 1)
        usleep(10000);
    world_step();
    size_t scanned = traced_so_far();
    set_tracer_going();
    ck_assert_uint_gt(traced_so_far(), scanned);
}
END_TEST

// The fourth run installs a filter of which the collector knows nothing. The last is the control.
START_TEST(there_is_no_thread_unless_the_option_and_the_face_allow_it) {
    scene_start((struct world_settings){.concurrent = _i != 0});
    ((struct options *)core.options)->concurrent_mark = _i != 1;
    world.policy.marks_alone = _i == 2;
    if (_i == 3)
        refuse_call(SYS_mincore);
    make_tree();
    world_collect();
    while (RELAXED_LOAD(step.phase) != STEP_CLOSING)
        world_pause(RELAXED_LOAD(step.phase) == STEP_NONE ? AMPLE_TIME : 1);
    ck_assert_uint_eq(tasks_count(), _i == 4 ? 2 : 1);
    ck_assert_uint_eq(world.faults, 0);
}
END_TEST

Suite *test_suite(void) {
    if (os_processors() < 2) {
        fputs("skipped: the tracer needs a second processor\n", stderr);
        exit(EXIT_SKIPPED);
    }
    int times = seeds_factor();
    Suite *suite = suite_create("the tracer");
    TCase *tests = tcase_create("all");
    tcase_add_loop_test(tests, nothing_live_is_condemned, 0, 5 * times);
    tcase_add_loop_test(tests, several_threads_change_the_graph, 0, 2 * times);
    tcase_add_loop_test(tests, a_mark_never_undoes_a_free, 0, 2 * times);
    tcase_add_test(tests, the_tracer_stops_before_a_block_with_old_objects_is_released);
    tcase_add_loop_test(tests, a_fork_or_an_exit_may_come_while_it_traces, 0, 2 * times);
    tcase_add_test(tests, the_thread_ends_when_idle_and_is_started_again);
    tcase_add_loop_test(tests, there_is_no_thread_unless_the_option_and_the_face_allow_it, 0, 5);
    suite_add_tcase(suite, tests);
    return suite;
}
