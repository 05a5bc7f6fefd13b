#include "libgc/own/cases.h"

#include <gc/gc_mark.h>
#include <gleaner.h>
#include <string.h>

static void *slots[CROWD];
static gleaner_soft *references[CROWD];

static NOINLINE struct crowd *soft_crowd(void) {
    struct crowd *crowd = crowd_in(slots, 1, 0);
    for (int i = 0; i < CROWD; i++)
        references[i] = gleaner_soft_new(slots[i]);
    return crowd;
}

START_TEST(a_soft_reference_holds_until_memory_is_short) {
    struct crowd *crowd = soft_crowd();
    memset(slots, 0, sizeof slots / 2);
    churn(16 << 20);
    assert_kept(crowd);
    gleaner_soft_collect();
    ck_assert_int_le(crowd_alive(crowd), CROWD / 2 + CROWD - MOST);
    for (int i = 0; i < CROWD; i++)
        ck_assert_ptr_eq(gleaner_soft_get(references[i]), i < CROWD / 2 ? crowd->links[i] : slots[i]);

    // Those that were held some other way are still soft references.
    memset(slots, 0, sizeof slots);
    ck_assert_int_ge(crowd_survivors(crowd), CROWD / 2);
}
END_TEST

START_TEST(a_dead_reference_holds_nothing) {
    struct crowd *crowd = soft_crowd();
    memset(slots, 0, sizeof slots);
    memset(references, 0, sizeof references);
    assert_gone(crowd);
}
END_TEST

START_TEST(a_cache_gives_way_before_an_allocation_fails) {
    GC_set_max_heap_size(16 << 20);
    if (_i)
        GC_enable_incremental();
    for (int i = 0; i < CROWD; i++) {
        char *entry = GC_malloc_atomic(1 << 20);
        ck_assert_ptr_nonnull(entry);
        entry[0] = (char)i;
        references[i] = gleaner_soft_new(entry);
        ck_assert(i >= 8 || gleaner_soft_get(references[0]));
    }
    for (int i = 0; i < CROWD; i++) {
        const char *entry = gleaner_soft_get(references[i]);
        ck_assert(entry ? entry[0] == (char)i : i < CROWD - 1);
    }
}
END_TEST

// The first entries are the oldest, and also the most used.
START_TEST(the_least_recently_used_give_way_first) {
    enum { HOT = 10, BYTES = 256 << 10 };
    GC_set_max_heap_size(16 << 20);
    if (_i)
        GC_enable_incremental();
    for (int i = 0; i < CROWD; i++) {
        references[i] = gleaner_soft_new(GC_malloc_atomic(BYTES));
        for (int hot = 0; hot < HOT && hot <= i; hot++)
            ck_assert_ptr_nonnull(gleaner_soft_get(references[hot]));
    }
    int old_kept = 0, recent_kept = 0;
    for (int i = 0; i < 2 * HOT; i++) {
        old_kept += gleaner_soft_get(references[HOT + i]) != NULL;
        recent_kept += gleaner_soft_get(references[CROWD - 1 - i]) != NULL;
    }
    ck_assert(old_kept <= 2 && recent_kept == 2 * HOT);
}
END_TEST

START_TEST(one_big_allocation_may_take_the_whole_cache) {
    GC_set_max_heap_size(32 << 20);
    for (int i = 0; i < CROWD; i++)
        references[i] = gleaner_soft_new(GC_malloc_atomic(128 << 10));
    GC_clear_stack(NULL);
    ck_assert_ptr_nonnull(GC_malloc_atomic(29 << 20));
}
END_TEST

static gleaner_queue *queue;

// Each reference's data is an object that holds the member's number.
static NOINLINE struct crowd *queued_crowd(gleaner_strength strength) {
    queue = queue ? queue : gleaner_queue_new();
    struct crowd *crowd = crowd_in(slots, 1, 0);
    for (int i = 0; i < CROWD; i++) {
        int *number = GC_malloc_atomic(sizeof *number);
        *number = i;
        references[i] = gleaner_ref_new(strength, slots[i], queue, number);
    }
    return crowd;
}

// Takes all that have arrived. Each must be cleared, and be there once.
static int drain(void) {
    bool seen[CROWD] = {false};
    int count = 0;
    for (gleaner_ref *reference; (reference = gleaner_queue_take(queue, 0)); count++) {
        int number = *(int *)gleaner_ref_data(reference);
        ck_assert(number >= 0 && number < CROWD && !seen[number]);
        ck_assert(!gleaner_ref_get(reference) && !gleaner_ref_clear(reference));
        seen[number] = true;
    }
    return count;
}

START_TEST(a_cleared_reference_is_delivered_even_if_it_was_dropped) {
    struct crowd *crowd = queued_crowd(_i);
    ck_assert_ptr_eq(gleaner_ref_get(references[0]), _i == GLEANER_PHANTOM ? NULL : slots[0]);
    memset(references, 0, sizeof references);
    gleaner_soft_collect();
    churn(4 << 20);
    ck_assert_int_eq(drain(), 0);
    memset(slots, 0, sizeof slots);
    GC_clear_stack(NULL);
    gleaner_soft_collect();
    int dead = CROWD - crowd_alive(crowd);
    ck_assert(dead >= MOST && drain() == dead);
}
END_TEST

static void revive(void *object, void *slot) {
    *(void **)slot = object;
}

START_TEST(only_a_phantom_reference_waits_for_the_finalizer) {
    queued_crowd(_i);
    for (int i = 0; i < CROWD; i++)
        GC_register_finalizer(slots[i], revive, &slots[i], NULL, NULL);
    memset(slots, 0, sizeof slots);
    collect();
    int revived = count_set(slots);
    ck_assert(revived >= MOST && drain() == (_i == GLEANER_WEAK ? revived : 0));
    memset(slots, 0, sizeof slots);
    collect();
    ck_assert(_i == GLEANER_WEAK || drain() >= MOST - (CROWD - MOST));
}
END_TEST

START_TEST(a_soft_reference_keeps_weak_ones_to_its_object) {
    struct crowd *crowd = queued_crowd(GLEANER_WEAK);
    for (int i = 0; i < CROWD; i++)
        slots[i] = gleaner_soft_new(slots[i]);
    assert_kept(crowd);
    ck_assert_int_eq(drain(), 0);
    gleaner_soft_collect();
    ck_assert_int_ge(drain(), MOST);
}
END_TEST

START_TEST(a_reference_that_the_program_clears_is_not_delivered) {
    struct crowd *crowd = queued_crowd(GLEANER_SOFT), *cleared = crowd_new();
    for (int i = 0; i < CROWD; i++) {
        ck_assert(gleaner_ref_clear(references[i]) && !gleaner_ref_get(references[i]));
        crowd_watch(cleared, i, references[i]);
    }
    memset(slots, 0, sizeof slots);
    assert_gone(crowd);
    ck_assert_ptr_null(gleaner_queue_take(queue, 10));
    memset(references, 0, sizeof references);
    assert_gone(cleared);
}
END_TEST

static int taken;

static void *take_most(void *result) {
    while (taken < MOST)
        __atomic_fetch_add(&taken, gleaner_queue_take(queue, -1) != NULL, __ATOMIC_RELAXED);
    return result;
}

START_TEST(a_thread_sleeps_on_a_queue_until_allocation_clears_something) {
    if (_i)
        GC_enable_incremental();
    queued_crowd(GLEANER_PHANTOM);
    pthread_t thread;
    pthread_create(&thread, NULL, take_most, NULL);
    churn(8 << 20);
    ck_assert_int_eq(__atomic_load_n(&taken, __ATOMIC_RELAXED), 0);
    memset(slots, 0, sizeof slots);
    while (__atomic_load_n(&taken, __ATOMIC_RELAXED) < MOST)
        churn(1 << 20);
    pthread_join(thread, NULL);
}
END_TEST

TCase *reference_tests(void) {
    TCase *tests = tcase_create("references");
    tcase_add_test(tests, a_soft_reference_holds_until_memory_is_short);
    tcase_add_test(tests, a_dead_reference_holds_nothing);
    tcase_add_loop_test(tests, a_cache_gives_way_before_an_allocation_fails, 0, 2);
    tcase_add_loop_test(tests, the_least_recently_used_give_way_first, 0, 2);
    tcase_add_test(tests, one_big_allocation_may_take_the_whole_cache);
    tcase_add_loop_test(tests, a_cleared_reference_is_delivered_even_if_it_was_dropped, 0, GLEANER_PHANTOM + 1);
    tcase_add_loop_test(tests, only_a_phantom_reference_waits_for_the_finalizer, GLEANER_WEAK, GLEANER_PHANTOM + 1);
    tcase_add_test(tests, a_soft_reference_keeps_weak_ones_to_its_object);
    tcase_add_test(tests, a_reference_that_the_program_clears_is_not_delivered);
    tcase_add_loop_test(tests, a_thread_sleeps_on_a_queue_until_allocation_clears_something, 0, 2);
    return tests;
}
