#include "libgc/contract/cases.h"

#include <gc/gc_mark.h>
#include <stdio.h>
#include <string.h>

// The corrector came with release 8.2.4.
#if GC_VERSION_MICRO < 4
void GC_set_sp_corrector(void (*corrector)(void **sp, void *pthread));
void (*GC_get_sp_corrector(void))(void **sp, void *pthread);
#endif
#pragma weak GC_set_sp_corrector
#pragma weak GC_get_sp_corrector

static void *slots[CROWD];

// Old lists that keep dying and growing again, which gives an incremental collector every sort of work.
static void grow_lists(int cells, void (*after_each)(void)) {
    for (int i = 0; i < cells; i++) {
        void **cell = GC_malloc(40);
        *cell = i % 1001 ? slots[i % CROWD] : NULL;
        slots[i % CROWD] = cell;
        if (after_each)
            after_each();
    }
}

static GC_push_other_roots_proc next_hook;
static int starts, open_pairs[GC_EVENT_POST_START_WORLD + 1], events;
static bool locked;

static void lock_scheduler(void) {
    locked = true;
    starts++;
}

static void unlock_scheduler(void) {
    next_hook();
    locked = false;
}

static void match(GC_EventType event) {
    static const GC_EventType opened_by[] = {
        [GC_EVENT_END] = GC_EVENT_START,
        [GC_EVENT_MARK_END] = GC_EVENT_MARK_START,
        [GC_EVENT_RECLAIM_END] = GC_EVENT_RECLAIM_START,
        [GC_EVENT_POST_STOP_WORLD] = GC_EVENT_PRE_STOP_WORLD,
        [GC_EVENT_POST_START_WORLD] = GC_EVENT_PRE_START_WORLD,
    };
    bool closes = opened_by[event] || event == GC_EVENT_END;
    open_pairs[closes ? opened_by[event] : event] += closes ? -1 : 1;
    events++;
}

static void assert_nothing_is_open(void) {
    static const int none[GC_EVENT_POST_START_WORLD + 1];
    if (locked || memcmp(open_pairs, none, sizeof none) != 0)
        ck_abort_msg("a pair of callbacks was left open after %d events", events);
}

START_TEST(callbacks_come_in_pairs_in_every_mode) {
    GC_INIT();
    if (_i)
        GC_enable_incremental();
    next_hook = GC_get_push_other_roots();
    GC_set_push_other_roots(unlock_scheduler);
    GC_set_start_callback(lock_scheduler);
    GC_set_on_collection_event(match);
    grow_lists(600000, assert_nothing_is_open);
    GC_gcollect();
    assert_nothing_is_open();
    ck_assert(starts > 1 && events > 20);
}
END_TEST

static int questions, stop_from;

static int stop_in_time(void) {
    return ++questions >= stop_from;
}

static int stop_while_marking(void) {
    return open_pairs[GC_EVENT_MARK_START] > 0 && stop_in_time();
}

START_TEST(the_stop_function_is_asked_during_automatic_collections) {
    GC_INIT();
    grow_lists(100000, NULL);
    struct crowd *crowd = crowd_in(unscanned(CROWD), 1, 0);
    GC_word before = GC_get_gc_no();
    int alive = crowd_alive(crowd);
    GC_set_on_collection_event(match);
    GC_set_stop_func(stop_while_marking);
    churn(24 << 20);
    ck_assert(questions > 0 && GC_get_gc_no() == before && crowd_alive(crowd) == alive);
    stop_from = 1 << 30;
    assert_gone(crowd);
}
END_TEST

static volatile sig_atomic_t interrupted;

static void interrupt(int signal) {
    interrupted = signal;
}

static void raise_when_marking(GC_EventType event) {
    if (event == GC_EVENT_MARK_START)
        raise(SIGUSR1);
}

static int stop_if_interrupted(void) {
    return interrupted;
}

START_TEST(a_signal_reaches_the_stop_function) {
    GC_INIT();
    if (_i)
        GC_enable_incremental();
    grow_lists(300000, NULL);
    GC_gcollect();
    signal(SIGUSR1, interrupt);
    GC_set_on_collection_event(raise_when_marking);
    ck_assert_int_eq(GC_try_to_collect(stop_if_interrupted), 0);
}
END_TEST

static struct GC_prof_stats_s seen[GC_EVENT_POST_START_WORLD + 1];

static void *count_call(void *counter) {
    ++*(int *)counter;
    return counter;
}

static void take_the_lock(GC_EventType event) {
    GC_get_prof_stats(&seen[event], sizeof *seen);
    GC_get_heap_usage_safe(NULL, NULL, NULL, NULL, NULL);
    GC_set_start_callback(GC_get_start_callback());
    GC_call_with_alloc_lock(count_call, &events);
}

START_TEST(with_one_thread_a_callback_may_take_the_lock) {
    GC_INIT();
    GC_set_on_collection_event(take_the_lock);
    while (!events)
        churn(1000);
    ck_assert_int_eq(events, 10);
    ck_assert(seen[GC_EVENT_START].bytes_allocd_since_gc > 0 && seen[GC_EVENT_END].bytes_allocd_since_gc == 0);
    ck_assert(seen[GC_EVENT_MARK_START].gc_no == 1 && seen[GC_EVENT_MARK_END].gc_no == 2);
}
END_TEST

static void *allocate_much(void *unused) {
    (void)unused;
    churn(8 << 20);
    return crowd_in(slots, 1, 0);
}

START_TEST(with_one_thread_the_holder_of_the_lock_may_allocate) {
    GC_INIT();
    assert_kept(GC_call_with_alloc_lock(allocate_much, NULL));
}
END_TEST

static void *deep_frame;
static void *corrected_thread;

static NOINLINE struct crowd *leave_below(void) {
    // Deeper than a collection, or the wiping before it, reaches.
    void *frame[CROWD + 16384];
    deep_frame = frame;
    struct crowd *crowd = crowd_in(frame, 1, 0);
    GC_reachable_here(frame);
    return crowd;
}

static void lower_sp(void **sp, void *thread) {
    *sp = deep_frame;
    corrected_thread = thread;
}

START_TEST(a_corrector_moves_the_stack_pointer) {
    GC_INIT();
    struct crowd *crowd = leave_below();
    GC_set_sp_corrector(lower_sp);
    ck_assert(GC_get_sp_corrector() == lower_sp);
    assert_kept(crowd);
    ck_assert_ptr_eq(corrected_thread, (void *)pthread_self());
    GC_set_sp_corrector(NULL);
    assert_gone(crowd);
}
END_TEST

TCase *callback_tests(void) {
    TCase *tests = tcase_create("callbacks");
    tcase_set_tags(tests, "counts-collections");
    tcase_add_loop_test(tests, callbacks_come_in_pairs_in_every_mode, 0, 2);
    tcase_add_test(tests, the_stop_function_is_asked_during_automatic_collections);
    tcase_add_loop_test(tests, a_signal_reaches_the_stop_function, 0, 2);
    tcase_add_test(tests, with_one_thread_a_callback_may_take_the_lock);
    tcase_add_test(tests, with_one_thread_the_holder_of_the_lock_may_allocate);
    if (GC_set_sp_corrector)
        tcase_add_test(tests, a_corrector_moves_the_stack_pointer);
    else
        puts("skipped a_corrector_moves_the_stack_pointer: this libgc has no GC_set_sp_corrector");
    return tests;
}
