// Marking in a copy of the process, while a mutator frees, resizes and moves things in the original. After every step
// the world's own full mark checks that no reachable node has been found lost.
#include "collector/mutator.h"
#include "collector/snapshot/copy.h"
#include "collector/snapshot/snapshot.h"
#include "collector/stats.h"
#include "collector/whole_process.h"
#include "heap/arena.h"
#include "platform/helpers/helper.h"
#include "platform/proc/lines.h"
#include "platform/threads/tasks.h"
#include "support/suite.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { FIRST_CHANGES = 20000, CHANGES_PER_STEP = 300, EXIT_SKIPPED = 77 };

// The copy waits here before it marks, so that the program is sure to change the heap under it.
static struct gate {
    int copy;
    bool open;
} * gate;

static struct mutator mutator;

static const char *mark_roots_at_gate(struct marker *marker) {
    if (snapshot_is_under_way()) {
        RELAXED_STORE(gate->copy, os_process_id());
        while (!RELAXED_LOAD(gate->open))
            os_yield();
    }
    return process_mark_roots(marker);
}

static void start(uint64_t seed, struct world_settings settings) {
    settings.whole_process = settings.unaligned = true;
    world_start(settings);
    world.policy.mark_roots = mark_roots_at_gate;
    ((struct options *)core.options)->pause_ms = 1e-6; // so that each phase takes many steps
    ck_assert((gate = helper_shared_memory(PAGE_BYTES)));
    mutator_start(&mutator, seed, 0, 1);
}

static void expect_no_wrong_verdict(void) {
    world_mark();
    ck_assert_uint_eq(world.faults, 0);
}

static NOINLINE enum snapshot_progress step(void) {
    CPU_SPILL_REGISTERS();
    struct outcome outcome;
    collector_lock();
    enum snapshot_progress progress = snapshot_step(&outcome);
    collector_unlock();
    return progress;
}

static void begin(void) {
    *gate = (struct gate){0};
    collector_lock();
    ck_assert_msg(snapshot_begin(), "%s", copy_obstacle());
    collector_unlock();
}

// Goes on until a copy stands at the gate, and changes the heap once more.
static void reach_gate(size_t changes) {
    while (!RELAXED_LOAD(gate->copy)) {
        enum snapshot_progress progress = step();
        ck_assert(progress == SNAPSHOT_BUSY || progress == SNAPSHOT_WAITING);
        if (progress == SNAPSHOT_BUSY)
            mutate(&mutator, changes);
    }
    mutate(&mutator, 10 * changes);
}

static enum snapshot_progress finish(size_t changes) {
    RELAXED_STORE(gate->open, true);
    for (;;) {
        enum snapshot_progress progress = step();
        if (progress == SNAPSHOT_WAITING) {
            usleep(200);
            continue;
        }
        expect_no_wrong_verdict();
        if (progress != SNAPSHOT_BUSY)
            return progress;
        mutate(&mutator, changes);
    }
}

static void collect_concurrently(size_t changes) {
    begin();
    reach_gate(changes);
    ck_assert_int_eq(finish(changes), SNAPSHOT_DONE);
}

// With the program at rest, two collections must find as much as two that stop the world. Stale words on the stack
// keep a few nodes from either.
static void expect_garbage_to_go(void) {
    size_t garbage = world_population() - world_mark();
    collect_concurrently(0);
    collect_concurrently(0);
    size_t left = world_population();
    world_collect();
    world_collect();
    ck_assert_uint_gt(garbage, 100);
    ck_assert_uint_le(left, world_population() + garbage / 4);
}

START_TEST(every_verdict_agrees_with_a_full_mark) {
    start(_i, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED, .frees_later = _i & 1, .tiny_stack = _i & 2});
    if (_i & 4)
        mutator_write_by_kernel(&mutator);
    mutate(&mutator, FIRST_CHANGES);
    for (int i = 0; i < 5; i++) {
        collect_concurrently(CHANGES_PER_STEP);
        if (dice_one_in(&mutator.dice, 4))
            world_collect();
    }
    ck_assert(mutator.frees > 0 && mutator.resizes_in_place > 0 && stats.concurrent_collections == 5);
    expect_garbage_to_go();
}
END_TEST

// Only a program that hides pointers can free what the copy finds lost.
START_TEST(a_slot_that_changes_hands_does_not_share_its_last_objects_fate) {
    enum { HIDDEN_NODES = 500 };
    static volatile uintptr_t hidden[HIDDEN_NODES];
    start(0, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    for (size_t i = 0; i < HIDDEN_NODES; i++)
        hidden[i] = ~(uintptr_t)node_make(NODE_PLAIN, 1, GRANULE);
    begin();
    reach_gate(0);
    for (size_t i = 0; i < HIDDEN_NODES; i++)
        ck_assert(heap_free_quickly((void *)~hidden[i]));
    size_t reused = 0;
    for (size_t i = 0; i < 4 * (size_t)HIDDEN_NODES; i++) {
        struct node *node = node_make(NODE_PLAIN, 1, GRANULE);
        place_set(node_place(node, 0), place_get(world_root(0)));
        place_set(world_root(0), node);
        for (size_t j = 0; j < HIDDEN_NODES; j++)
            reused += hidden[j] == ~(uintptr_t)node;
    }
    ck_assert_uint_gt(reused, HIDDEN_NODES / 2);
    ck_assert_int_eq(finish(0), SNAPSHOT_DONE);
}
END_TEST

START_TEST(in_quarantine_only_what_was_freed_goes) {
    start(_i, (struct world_settings){.reclaimable = RECLAIM_FREED, .frees_later = true});
    mutate(&mutator, FIRST_CHANGES);
    for (int i = 0; i < 4; i++)
        collect_concurrently(CHANGES_PER_STEP);
    ck_assert_uint_gt(stats_reclaimed(), 0);
}
END_TEST

START_TEST(roots_that_a_fork_does_not_copy_are_read_in_the_pause) {
    start(_i, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    size_t size = round_up((size_t)(SMALL_ROOTS + 2) * GRANULE, PAGE_BYTES);
    if (_i % 3 == 0)
        ck_assert((world.small_roots = helper_shared_memory(size)));
    else
        ck_assert_int_eq(madvise(world.small_roots, size, _i % 3 == 1 ? MADV_DONTFORK : MADV_WIPEONFORK), 0);
    mutate(&mutator, FIRST_CHANGES);
    for (int i = 0; i < 4; i++)
        collect_concurrently(CHANGES_PER_STEP);
    expect_garbage_to_go();
}
END_TEST

START_TEST(killing_the_copy_at_any_moment_loses_nothing) {
    start(_i, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED, .frees_later = _i & 1});
    mutate(&mutator, FIRST_CHANGES);
    int failed = 0;
    for (int i = 0; i < 12; i++) {
        begin();
        reach_gate(CHANGES_PER_STEP / 4);
        // The first is killed at the gate, and the others ever later: while they mark, record, or have ended.
        RELAXED_STORE(gate->open, i > 0);
        usleep(dice_below(&mutator.dice, (size_t)4 << i));
        ck_assert_int_eq(kill(gate->copy, SIGKILL), 0);
        failed += finish(CHANGES_PER_STEP / 4) == SNAPSHOT_FAILED;
    }
    ck_assert_int_gt(failed, 0);
    expect_garbage_to_go();
}
END_TEST

START_TEST(a_child_forked_in_any_phase_collects_for_itself) {
    start(_i, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    mutate(&mutator, FIRST_CHANGES);
    collect_concurrently(CHANGES_PER_STEP);
    begin();
    if (_i % 3 > 0)
        reach_gate(CHANGES_PER_STEP);
    RELAXED_STORE(gate->open, _i % 3 == 2);
    while (_i % 3 == 2 && step() == SNAPSHOT_WAITING) // until the verdicts are ready to be applied
        continue;
    ck_assert(snapshot_is_under_way());
    collector_before_fork();
    pid_t child = fork();
    if (child == 0) {
        collector_after_fork_in_child();
        gate = helper_shared_memory(PAGE_BYTES);
        collect_concurrently(CHANGES_PER_STEP);
        expect_garbage_to_go();
        snapshot_abandon();
        _exit(0);
    }
    collector_after_fork_in_parent();
    int status;
    ck_assert(waitpid(child, &status, 0) == child && status == 0);
    ck_assert_int_eq(finish(CHANGES_PER_STEP), SNAPSHOT_DONE);
    expect_garbage_to_go();
}
END_TEST

// This process adopts the orphan, so as to see it end.
START_TEST(the_copy_ends_when_the_program_does) {
    start(0, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    collector_before_fork();
    pid_t program = fork();
    if (program == 0) {
        collector_after_fork_in_child();
        mutate(&mutator, FIRST_CHANGES);
        begin();
        reach_gate(CHANGES_PER_STEP);
        if (_i == 0)
            collector_settle(); // as exit does
        _exit(0);
    }
    collector_after_fork_in_parent();
    int status;
    ck_assert(waitpid(program, &status, 0) == program && status == 0);
    RELAXED_STORE(gate->open, true);
    ck_assert_int_eq(waitpid(gate->copy, &status, __WALL), _i == 0 ? -1 : gate->copy);
    ck_assert(kill(gate->copy, 0) != 0 && errno == ESRCH);
}
END_TEST

START_TEST(the_program_sees_no_child_and_its_descriptors_are_its_own) {
    start(0, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    sigset_t all, pending;
    sigemptyset(&all);
    sigaddset(&all, SIGCHLD);
    int ends[2];
    ck_assert(sigprocmask(SIG_BLOCK, &all, NULL) == 0 && pipe(ends) == 0);
    mutate(&mutator, FIRST_CHANGES);
    begin();
    reach_gate(CHANGES_PER_STEP);
    char byte;
    ck_assert(close(ends[1]) == 0 && read(ends[0], &byte, 1) == 0);
    ck_assert(wait(NULL) == -1 && errno == ECHILD);
    ck_assert_int_eq(finish(CHANGES_PER_STEP), SNAPSHOT_DONE);
    ck_assert(sigpending(&pending) == 0 && !sigismember(&pending, SIGCHLD));
}
END_TEST

static void say_available(int file, unsigned kilobytes) {
    char text[100];
    int length = snprintf(text, sizeof text, "MemTotal: 16000000 kB\nMemAvailable: %9u kB\n", kilobytes);
    ck_assert_int_eq(pwrite(file, text, (size_t)length, 0), length);
}

// This process and its copy see a file of the test's in place of the machine's figures.
START_TEST(the_copy_gives_way_when_memory_runs_short) {
    char name[] = "/tmp/gleaner-meminfo-XXXXXX";
    int file = mkstemp(name);
    bool mounted = unshare(CLONE_NEWNS) == 0 && mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0 &&
                   mount(name, "/proc/meminfo", NULL, MS_BIND, NULL) == 0;
    ck_assert(file >= 0 && unlink(name) == 0);
    if (!mounted) {
        puts("skip the_copy_gives_way_when_memory_runs_short: it needs a mount namespace");
        return;
    }
    say_available(file, 8000000);
    start(0, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    mutate(&mutator, FIRST_CHANGES);
    begin();
    reach_gate(CHANGES_PER_STEP);
    char path[PROC_PATH_BYTES];
    ck_assert_uint_eq(lines_number(proc_path(path, "/proc/", gate->copy, "/oom_score_adj"), ""), 1000);
    ck_assert_uint_ne(lines_number("/proc/self/oom_score_adj", ""), 1000);
    ck_assert_int_eq(step(), SNAPSHOT_WAITING);
    say_available(file, 1000);
    enum snapshot_progress progress;
    while ((progress = step()) == SNAPSHOT_WAITING) // the gate stays shut
        usleep(1000);
    ck_assert_int_eq(progress, SNAPSHOT_FAILED);
    ck_assert_ptr_nonnull(strstr(copy_obstacle(), "fit in memory"));
    say_available(file, 8000000);
    expect_garbage_to_go();
}
END_TEST

START_TEST(no_copy_is_made_while_the_kernel_may_be_filling_a_buffer) {
    start(0, (struct world_settings){.reclaimable = RECLAIM_CONFIRMED});
    world_collect();
    ck_assert_ptr_null(copy_obstacle());
    if (syscall(SYS_io_setup, 1, &(unsigned long){0}) != 0) {
        puts("skip no_copy_is_made_while_the_kernel_may_be_filling_a_buffer: there is no io_setup");
        return;
    }
    begin();
    ck_assert_int_eq(finish(0), SNAPSHOT_FAILED);
    ck_assert(gate->copy == 0 && strstr(copy_obstacle(), "device"));
}
END_TEST

Suite *test_suite(void) {
    if (!helper_is_possible(HELPER_COPY)) {
        fputs("skipped: this system does not let a process start a hidden copy of itself\n", stderr);
        exit(EXIT_SKIPPED);
    }
    Suite *suite = suite_create("concurrent collections");
    TCase *tests = tcase_create("snapshots");
    tcase_add_loop_test(tests, every_verdict_agrees_with_a_full_mark, 0, 8);
    tcase_add_test(tests, a_slot_that_changes_hands_does_not_share_its_last_objects_fate);
    tcase_add_loop_test(tests, in_quarantine_only_what_was_freed_goes, 0, 2);
    tcase_add_loop_test(tests, roots_that_a_fork_does_not_copy_are_read_in_the_pause, 0, 3);
    tcase_add_loop_test(tests, killing_the_copy_at_any_moment_loses_nothing, 0, 2);
    tcase_add_loop_test(tests, a_child_forked_in_any_phase_collects_for_itself, 0, 3);
    tcase_add_loop_test(tests, the_copy_ends_when_the_program_does, 0, 2);
    tcase_add_test(tests, the_program_sees_no_child_and_its_descriptors_are_its_own);
    tcase_add_test(tests, the_copy_gives_way_when_memory_runs_short);
    tcase_add_test(tests, no_copy_is_made_while_the_kernel_may_be_filling_a_buffer);
    suite_add_tcase(suite, tests);
    return suite;
}
