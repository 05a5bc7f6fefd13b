// Collecting when descriptors are short, and on stacks that the list of mappings does not tell apart.
#include "libgc/own/cases.h"

#include <gc/gc_disclaim.h>
#include <stdio.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

enum { STACK_BYTES = 1 << 20, GUARD_BYTES = 64 << 10, INSTALL_GUARD = 102 };
static void *ballast;

// By their number alone, tens of thousands of finalisers would be needed to pay for collecting this heap.
START_TEST(descriptors_are_watched_however_big_the_heap) {
    if (_i)
        GC_enable_incremental();
    ballast = GC_malloc(8 << 20);
    GC_gcollect();
    limit_descriptors(256);
    for (int i = 0; i < 2000; i++)
        if (!open_and_drop(8))
            ck_abort_msg("no descriptor for file %d", i);
}
END_TEST

START_TEST(a_program_can_have_finalizers_left_out_of_the_pacing) {
    GC_INIT();
    GC_set_allocd_bytes_per_finalizer(0);
    limit_descriptors(256);
    while (open_and_drop(8) && GC_get_gc_no() == 1)
        continue;
    ck_assert_uint_eq(GC_get_gc_no(), 1);
}
END_TEST

static void close_file(void *file, void *data) {
    (void)data;
    close(*(int *)file);
}

START_TEST(finalized_objects_count_as_finalizers) {
    static const struct GC_finalizer_closure closure = {close_file, NULL};
    limit_descriptors(256);
    for (int i = 0; i < 2000; i++) {
        int *file = GC_finalized_malloc(sizeof *file, &closure);
        if ((*file = dup(STDERR_FILENO)) < 0)
            ck_abort_msg("no descriptor for file %d", i);
    }
}
END_TEST

static void ignore(void *object, void *data) {
    (void)object, (void)data;
}

START_TEST(finalizers_that_stay_alive_cause_few_collections) {
    for (int i = 0; i < 200000; i++) {
        void **cell = GC_malloc(8);
        *cell = ballast;
        ballast = cell;
        GC_register_finalizer_no_order(cell, ignore, NULL, NULL, NULL);
    }
    ck_assert_uint_lt(GC_get_gc_no(), 25);
}
END_TEST

static int waiting;

static void release(void *object, void *data) {
    (void)object, (void)data;
    waiting--;
}

// Fills 16 MB with live cells, and returns how many dead objects then wait for their finalisers at one time.
static int most_waiting(bool after_garbage) {
    for (int i = 0; i < 250000; i++) {
        void **cell = GC_malloc(56);
        *cell = ballast;
        ballast = cell;
    }
    for (int i = 0; after_garbage && i < 250000; i++)
        GC_reachable_here(GC_malloc(56));
    int most = 0;
    for (int i = 0; i < 30000; i++) {
        GC_register_finalizer(GC_malloc(200), release, NULL, NULL, NULL);
        most = ++waiting > most ? waiting : most;
        if (i == 20)
            GC_gcollect();
    }
    return most;
}

START_TEST(a_big_heap_does_not_grow_for_finalizers_that_keep_coming_due) {
    GC_set_no_dls(1);
    GC_add_roots(&ballast, &ballast + 1);
    ck_assert_int_lt(most_waiting(false), 2500);
}
END_TEST

START_TEST(finalizers_may_fill_room_that_the_heap_has_had) {
    ck_assert_int_gt(most_waiting(true), 20000);
}
END_TEST

static struct crowd *outer;
static int kept_inside, kept_outside, garbage_left;
static bool without_descriptors;

static void collect_on_coroutine(void) {
    void *frame[CROWD];
    struct crowd *inner = crowd_in(frame, 1, 0), *garbage = crowd_in(unscanned(CROWD), 1, 0);
    int last = -1;
    for (int fd; without_descriptors && (fd = dup(STDERR_FILENO)) >= 0;)
        last = fd;
    garbage_left = crowd_survivors(garbage);
    close(last);
    kept_inside = crowd_alive(inner);
    kept_outside = crowd_alive(outer);
    GC_reachable_here(frame);
}

static void *switch_to(void *stack) {
    void *frame[CROWD];
    outer = crowd_in(frame, 1, 0);
    ucontext_t caller, coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_BYTES};
    coroutine.uc_link = &caller;
    makecontext(&coroutine, collect_on_coroutine, 0);
    swapcontext(&caller, &coroutine);
    GC_reachable_here(frame);
    return NULL;
}

static char *map_two_stacks(void) {
    return mmap(NULL, 2 * STACK_BYTES + GUARD_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

// The coroutine's stack lies just below the thread's, or just above it.
static void run_beside(char *low, bool above) {
    char *high = low + STACK_BYTES + GUARD_BYTES;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, above ? low : high, STACK_BYTES);
    pthread_t thread;
    ck_assert(pthread_create(&thread, &attributes, switch_to, above ? high : low) == 0);
    pthread_join(thread, NULL);
    ck_assert(kept_inside == CROWD && kept_outside == CROWD && garbage_left <= CROWD - MOST);
}

START_TEST(a_guard_region_ends_a_stack) {
    char *low = map_two_stacks();
    ck_assert_int_eq(madvise(low + STACK_BYTES, GUARD_BYTES, INSTALL_GUARD), 0);
    run_beside(low, _i);
}
END_TEST

START_TEST(an_unannounced_stack_is_found_with_no_descriptor_left) {
    char *low = map_two_stacks();
    mprotect(low + STACK_BYTES, GUARD_BYTES, PROT_NONE);
    limit_descriptors(64);
    without_descriptors = true;
    run_beside(low, _i);
}
END_TEST

TCase *scarcity_tests(void) {
    TCase *tests = tcase_create("scarcity");
    tcase_add_loop_test(tests, descriptors_are_watched_however_big_the_heap, 0, 2);
    tcase_add_test(tests, a_program_can_have_finalizers_left_out_of_the_pacing);
    tcase_add_test(tests, finalized_objects_count_as_finalizers);
    tcase_add_test(tests, finalizers_that_stay_alive_cause_few_collections);
    tcase_add_test(tests, a_big_heap_does_not_grow_for_finalizers_that_keep_coming_due);
    tcase_add_test(tests, finalizers_may_fill_room_that_the_heap_has_had);
    tcase_add_loop_test(tests, an_unannounced_stack_is_found_with_no_descriptor_left, 0, 2);
    if (madvise(map_two_stacks(), GUARD_BYTES, INSTALL_GUARD) == 0)
        tcase_add_loop_test(tests, a_guard_region_ends_a_stack, 0, 2);
    else
        puts("skipped a_guard_region_ends_a_stack: the kernel has no guard regions");
    return tests;
}
