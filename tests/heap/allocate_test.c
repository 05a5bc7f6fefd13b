// Allocating and freeing, with no collector above.
#include "heap/arena_pool.h"
#include "heap/page_heap.h"
#include "heap/reclaim.h"
#include "platform/os.h"
#include "support/bytes.h"
#include "support/dice.h"
#include "support/suite.h"

#include <pthread.h>

enum { THREADS = 4, MAILBOXES = 512 };

static void start(void) {
    ck_assert(heap_start(&(struct heap_settings){.kinds = 1, .quick_free = true, .caches_slots = true}));
}

static const char *verify(void) {
    heap_lock_all();
    const char *fault = heap_verify();
    heap_unlock_all();
    return fault;
}

static void *allocate(size_t size) {
    return heap_allocate(size, GRANULE, 0, false);
}

static struct object object_at(const void *address) {
    struct object object;
    if (!heap_find(address, &object))
        ck_abort_msg("%p is not in the heap", address);
    return object;
}

static void release(void *address) {
    struct object object = object_at(address);
    if (!heap_free_quickly(address))
        heap_free(&object);
}

static size_t count_objects(void) {
    size_t count = 0;
    for (struct block *block = NULL; (block = heap_next_block(block));)
        count += heap_objects_in(block);
    return count;
}

START_TEST(objects_are_aligned_cleared_and_apart) {
    start();
    static struct {
        char *start;
        size_t size;
    } objects[250];
    struct dice dice = {_i};
    for (int round = 0; round < 10000; round++) {
        size_t i = dice_below(&dice, COUNT_OF(objects));
        if (!bytes_are(objects[i].start, objects[i].size, (char)(i + 1)))
            ck_abort_msg("round %d: an object was overwritten", round);
        size_t size = dice_below(&dice, bit(dice_below(&dice, 19)) + 1);
        struct object old = objects[i].start ? object_at(objects[i].start) : (struct object){0};
        if (!old.start || !dice_one_in(&dice, 3) || !heap_resize(&old, size)) {
            if (old.start)
                release(old.start);
            size_t alignment = dice_one_in(&dice, 8) ? bit(dice_below(&dice, 23)) : GRANULE;
            bool clear = dice_one_in(&dice, 2);
            char *made = objects[i].start = heap_allocate(size, alignment, 0, clear);
            if (!made || (uintptr_t)made % alignment || (clear && !bytes_are(made, size, 0)))
                ck_abort_msg("round %d: a bad object of %zu bytes", round, size);
        }
        if (object_at(objects[i].start).size < size)
            ck_abort_msg("round %d: too small a slot for %zu bytes", round, size);
        memset(objects[i].start, (int)i + 1, objects[i].size = size);
        if (round % 500 == 0)
            ck_assert_pstr_eq(verify(), NULL);
    }
    ck_assert_uint_eq(count_objects(), COUNT_OF(objects));
    ck_assert_uint_lt(heap.peak, 32 * MB);
}
END_TEST

START_TEST(a_write_to_freed_memory_cannot_misdirect_allocation) {
    start();
    enum { COUNT = 5000, SIZE = 48 };
    static char *objects[COUNT];
    static char decoy[SIZE];
    for (size_t i = 0; i < COUNT; i++)
        memset(objects[i] = allocate(SIZE), 'k', SIZE);
    for (size_t i = 0; i < COUNT; i += 2)
        release(objects[i]);
    for (size_t i = 0; i < COUNT; i += 2)
        for (size_t word = 0; word < SIZE / sizeof(char *); word++)
            ((char **)objects[i])[word] = i % 4 ? decoy : objects[i + 1];
    size_t used = heap.used;
    for (size_t i = 0; i < COUNT; i += 2)
        memset(objects[i] = allocate(SIZE), 0, SIZE);
    for (size_t i = 0; i < COUNT; i++)
        if (object_at(objects[i]).start != objects[i] || !bytes_are(objects[i], SIZE, i % 2 ? 'k' : 0))
            ck_abort_msg("object %zu", i);
    ck_assert(heap.used == used && count_objects() == COUNT);
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

START_TEST(the_quick_free_refuses_all_but_the_start_of_a_small_object_in_use) {
    start();
    char *small = allocate(100);
    ck_assert(!heap_free_quickly(NULL) && !heap_free_quickly(&small) && !heap_free_quickly(small + GRANULE));
    ck_assert(!heap_free_quickly(allocate(MB)) && !heap_free_quickly((char *)heap.base + heap.span - GRANULE));
    ck_assert(heap_free_quickly(small));
    ck_assert(!heap_free_quickly(small));
}
END_TEST

START_TEST(the_slot_freed_last_is_reused_first_and_a_second_free_of_it_is_refused) {
    start();
    const size_t size = (size_t[]){64, 1000, 10000}[_i];
    static char *objects[3000];
    for (size_t i = 0; i < COUNT_OF(objects); i++)
        objects[i] = memset(allocate(size), 'k', size);
    const size_t order[] = {2000, 7, 1000};
    for (size_t i = 0; i < COUNT_OF(order); i++)
        ck_assert(heap_free_quickly(objects[order[i]]) && !heap_free_quickly(objects[order[i]]));
    ck_assert_uint_eq(count_objects(), COUNT_OF(objects) - COUNT_OF(order));
    ck_assert_pstr_eq(verify(), NULL);
    for (size_t i = COUNT_OF(order); i-- > 0;) {
        ck_assert_ptr_eq(heap_allocate(size, GRANULE, 0, true), objects[order[i]]);
        ck_assert(bytes_are(objects[order[i]], size, 0) && *object_at(objects[order[i]]).label == LABEL_NURSERY);
    }
}
END_TEST

START_TEST(a_cached_slot_keeps_its_block_through_a_collection) {
    start();
    static char *objects[200];
    for (size_t i = 0; i < COUNT_OF(objects); i++)
        objects[i] = allocate(1000);
    release(objects[0]);
    heap_lock_all();
    reclaim_heap(&(struct reclaim){.condemned = YOUNG_LABELS, .action = ACTION_RECLAIM});
    ck_assert_pstr_eq(heap_verify(), NULL);
    heap_unlock_all();
    ck_assert_int_eq(object_at(objects[0]).block->state, BLOCK_PARTIAL);
    ck_assert_int_eq(object_at(objects[100]).block->state, BLOCK_DEAD);
    *object_at(objects[0]).label = LABEL_FREE;
    ck_assert_ptr_nonnull(verify());
}
END_TEST

START_TEST(caches_do_not_hold_on_to_a_heap_that_is_freed_in_random_order) {
    start();
    static char *objects[100000];
    struct dice dice = {1};
    for (size_t i = 0; i < COUNT_OF(objects); i++) {
        size_t other = dice_below(&dice, i + 1);
        objects[i] = objects[other];
        objects[other] = allocate(1 + dice_below(&dice, 256));
    }
    for (size_t i = 0; i < COUNT_OF(objects); i++)
        release(objects[i]);
    // The current block of each of the 16 classes, and as many again.
    ck_assert_uint_le(heap.used, 32 * (size_t)UNIT_BYTES);
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

enum { BATCH = 5000, BATCH_SIZE = 48 };

// Returns how many of a batch's slots the cache holds once all are freed.
static size_t cached_after_batches(size_t count, int batches) {
    static char *objects[40 * BATCH];
    for (; batches > 0; batches--) {
        for (size_t i = 0; i < count; i++)
            memcpy(objects[i] = allocate(BATCH_SIZE), &i, sizeof i);
        for (size_t i = 0; i < count; i++) {
            if (memcmp(objects[i], &i, sizeof i) != 0)
                ck_abort_msg("slot %zu was handed out twice", i);
            release(objects[i]);
        }
    }
    ck_assert_pstr_eq(verify(), NULL);
    const struct free_list *list = free_list_for(BATCH_SIZE, 0);
    return (size_t)(list->top - list->bottom);
}

static void never_expire(void) {
    arena_of_thread->deep_until = UINT64_MAX;
}

START_TEST(a_cache_deepens_to_hold_a_batch_until_it_expires) {
    start();
    ck_assert_uint_eq(cached_after_batches(BATCH, 1), 0);
    never_expire();
    ck_assert_uint_eq(cached_after_batches(BATCH, 12), BATCH);
    ck_assert_uint_ge(heap.used, (size_t)BATCH * BATCH_SIZE);
    if (_i) {
        heap_trim();
    } else {
        arena_of_thread->deep_until = 1;
        arena_tick();
    }
    ck_assert_uint_le(heap.used, 2 * (size_t)UNIT_BYTES);
    ck_assert_uint_eq(cached_after_batches(BATCH, 1), 0);
}
END_TEST

START_TEST(no_cache_deepens_to_hold_many_megabytes) {
    start();
    allocate(1);
    never_expire();
    ck_assert_uint_eq(cached_after_batches(40 * (size_t)BATCH, 16), 0);
    ck_assert_uint_le(heap.used, 4 * (size_t)UNIT_BYTES);
}
END_TEST

START_TEST(a_cache_that_batches_outgrow_stays_closed_until_it_expires) {
    start();
    allocate(1);
    never_expire();
    cached_after_batches(40 * (size_t)BATCH, 16);
    ck_assert_uint_eq(cached_after_batches(BATCH, 1), 0);
    arena_of_thread->deep_until = 1;
    for (size_t i = 0; i < BATCH; i++)
        allocate(BATCH_SIZE);
    never_expire();
    ck_assert_uint_eq(cached_after_batches(BATCH, 12), BATCH);
}
END_TEST

// The table is freed in an order that visits every block in turn. Between its last entries come batches of the same
// size, which deepen the cache. An idle thread would then give no block back.
START_TEST(no_deep_cache_keeps_the_blocks_of_a_table_that_was_freed) {
    enum { COUNT = 1 << 18, STRIDE = 7919, LAST = 2500 };
    static void *table[COUNT];
    start();
    for (size_t i = 0; i < COUNT; i++)
        table[i] = allocate(BATCH_SIZE);
    size_t full = heap.used;
    for (size_t i = 0; i < COUNT; i++) {
        never_expire();
        if (i > COUNT - LAST && i % 500 == 0)
            cached_after_batches(BATCH, 12);
        release(table[i * STRIDE % COUNT]);
    }
    ck_assert_uint_lt(heap.used, full / 2);
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

static void *reuse_anothers_slot(void *slot) {
    enum { SIZE = 64, PLENTY = 10000 };
    for (int i = 0; i < PLENTY; i++)
        allocate(SIZE);
    release(slot);
    size_t reuses = 0;
    for (; reuses < PLENTY && allocate(SIZE) == slot; reuses++)
        release(slot);
    return (void *)reuses;
}

START_TEST(a_thread_reuses_anothers_slot_only_for_a_while) {
    start();
    pthread_t thread;
    void *reuses;
    ck_assert_int_eq(pthread_create(&thread, NULL, reuse_anothers_slot, allocate(64)), 0);
    pthread_join(thread, &reuses);
    ck_assert_uint_gt((size_t)reuses, 0);
    ck_assert_uint_lt((size_t)reuses, 256);
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

// Keeps one object of each size after `rounds` of allocating and freeing them all.
static size_t rounds;

static void *hold_one_of_each_size(void *barrier) {
    size_t failures = 0;
    for (size_t size = 16; size <= 2 * KB; size += size / 8 + 16) {
        for (size_t i = 0; i < rounds; i++) {
            void *object = allocate(size);
            failures += !object;
            heap_free_quickly(object);
        }
        failures += !allocate(size);
    }
    pthread_barrier_wait(barrier);
    return (void *)failures;
}

START_TEST(blocks_that_threads_and_classes_barely_use_do_not_exhaust_a_limit) {
    // Each thread keeps 17 KB in 23 classes, for which blocks of its own would take 736 KB.
    const struct {
        unsigned threads;
        size_t rounds, limit;
    } test = (__typeof__(test)[]){{100, 0, 8 * MB}, {100, 200, 8 * MB}, {1, 0, 512 * KB}}[_i];
    start();
    heap.limit = test.limit;
    rounds = test.rounds;
    pthread_t threads[100];
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, test.threads);
    for (size_t i = 0; i < test.threads; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, hold_one_of_each_size, &barrier), 0);
    for (size_t i = 0; i < test.threads; i++) {
        void *failures;
        pthread_join(threads[i], &failures);
        ck_assert_ptr_null(failures);
    }
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

static size_t *mailboxes[MAILBOXES];

static void *pass_objects_on(void *seed) {
    struct dice dice = {(uintptr_t)seed};
    for (int round = 0; round < 100000; round++) {
        size_t words = 2 + dice_below(&dice, dice_one_in(&dice, 500) ? 20000 : 30);
        size_t *made = allocate(words * sizeof *made);
        made[0] = words;
        made[words - 1] = (uintptr_t)made + words;
        size_t *got = __atomic_exchange_n(&mailboxes[dice_below(&dice, MAILBOXES)], made, __ATOMIC_ACQ_REL);
        if (!got)
            continue;
        if (got[got[0] - 1] != (uintptr_t)got + got[0] || !label_is_plain(*object_at(got).label))
            ck_abort_msg("a slot was given out twice");
        release(got);
    }
    return NULL;
}

START_TEST(what_other_threads_free_is_reused_and_never_given_out_twice) {
    start();
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, pass_objects_on, (void *)i), 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    ck_assert_uint_eq(count_objects(), MAILBOXES);
    ck_assert_uint_lt(heap.peak, 24 * MB);
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

static void *leave_an_object(void *id) {
    *(int *)id = os_thread_id();
    return allocate(64);
}

static void *left_by_a_brief_thread(void) {
    pthread_t thread;
    int id = 0;
    void *object;
    ck_assert_int_eq(pthread_create(&thread, NULL, leave_an_object, &id), 0);
    pthread_join(thread, &object);
    while (os_thread_exists(id))
        os_yield();
    return object;
}

START_TEST(an_ended_thread_leaves_its_arena_and_blocks_to_the_next) {
    start();
    void *left[100];
    for (size_t i = 0; i < COUNT_OF(left); i++)
        left[i] = left_by_a_brief_thread();
    ck_assert_ptr_null(arena_pool_first()->next);
    ck_assert_uint_eq(heap.used, UNIT_BYTES);
    ck_assert_uint_eq(count_objects(), COUNT_OF(left));
    for (size_t i = 0; i < COUNT_OF(left); i++)
        release(left[i]);
    ck_assert(heap_trim());
    ck_assert(heap.used == 0 && heap.idle == 0);
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

static void *allocate_and_stay(void *barrier) {
    release(allocate(64));
    pthread_barrier_wait(barrier);
    pthread_barrier_wait(barrier);
    return NULL;
}

START_TEST(arenas_stay_few_while_threads_come_and_go_beside_lasting_ones) {
    start();
    pthread_t lasting[16];
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, COUNT_OF(lasting) + 1);
    for (size_t i = 0; i < COUNT_OF(lasting); i++)
        ck_assert_int_eq(pthread_create(&lasting[i], NULL, allocate_and_stay, &barrier), 0);
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < 500; i++)
        release(left_by_a_brief_thread());
    size_t count = 0;
    for (const struct arena *arena = arena_pool_first(); arena; arena = arena->next)
        count++;
    ck_assert_uint_gt(count, COUNT_OF(lasting));
    ck_assert_uint_le(count, COUNT_OF(lasting) * 3 / 2);
    pthread_barrier_wait(&barrier);
    for (size_t i = 0; i < COUNT_OF(lasting); i++)
        pthread_join(lasting[i], NULL);
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

START_TEST(a_big_object_keeps_its_contents_when_its_pages_are_moved) {
    start();
    size_t size = 5 * MB + 100;
    struct object from = object_at(memset(allocate(size), 7, size));
    char *to = allocate(2 * size);
    heap_move_contents(to, &from, size);
    heap_free(&from);
    ck_assert(bytes_are(to, size, 7));
    ck_assert(bytes_are(heap_allocate(size, GRANULE, 0, true), size, 0));
    ck_assert_pstr_eq(verify(), NULL);
}
END_TEST

enum { DAMAGES = 10 };

START_TEST(the_verifier_notices_damage) {
    ck_assert(heap_start(&(struct heap_settings){.kinds = 1}));
    struct object small = object_at(allocate(48));
    struct block *large = object_at(allocate(MB)).block;
    struct chunk *chunk = pages_chunk(0);
    struct free_list *list = free_list_for(48, 0);
    ck_assert_pstr_eq(verify(), NULL);
    // Each flips bits in one byte.
    const struct {
        void *byte;
        uint8_t bits;
    } damages[DAMAGES] = {
        {small.label, LABEL_NURSERY ^ LABEL_PERMANENT},
        {small.block->labels + small.block->slots, LABEL_VOID},
        {&list->slots, 1},
        {&small.block->state, BLOCK_CURRENT ^ BLOCK_PARTIAL},
        {&small.block->charged, 1},
        {&large[3].size, 16},
        {&chunk->young, 1 << unit_of(small.block)},
        {&chunk->resident, 1 << unit_of(large)},
        {&heap.in_use, 16},
        {&heap.unswept, unit_of(large)},
    };
    *(uint8_t *)damages[_i].byte ^= damages[_i].bits;
    ck_assert_ptr_nonnull(verify());
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("allocation");
    TCase *tests = tcase_create("heap");
    tcase_add_loop_test(tests, objects_are_aligned_cleared_and_apart, 0, 2);
    tcase_add_test(tests, a_write_to_freed_memory_cannot_misdirect_allocation);
    tcase_add_test(tests, the_quick_free_refuses_all_but_the_start_of_a_small_object_in_use);
    tcase_add_loop_test(tests, the_slot_freed_last_is_reused_first_and_a_second_free_of_it_is_refused, 0, 3);
    tcase_add_test(tests, a_cached_slot_keeps_its_block_through_a_collection);
    tcase_add_loop_test(tests, a_cache_deepens_to_hold_a_batch_until_it_expires, 0, 2);
    tcase_add_test(tests, no_cache_deepens_to_hold_many_megabytes);
    tcase_add_test(tests, a_cache_that_batches_outgrow_stays_closed_until_it_expires);
    tcase_add_test(tests, no_deep_cache_keeps_the_blocks_of_a_table_that_was_freed);
    tcase_add_test(tests, a_thread_reuses_anothers_slot_only_for_a_while);
    tcase_add_test(tests, caches_do_not_hold_on_to_a_heap_that_is_freed_in_random_order);
    tcase_add_loop_test(tests, blocks_that_threads_and_classes_barely_use_do_not_exhaust_a_limit, 0, 3);
    tcase_add_test(tests, what_other_threads_free_is_reused_and_never_given_out_twice);
    tcase_add_test(tests, an_ended_thread_leaves_its_arena_and_blocks_to_the_next);
    tcase_add_test(tests, arenas_stay_few_while_threads_come_and_go_beside_lasting_ones);
    tcase_add_test(tests, a_big_object_keeps_its_contents_when_its_pages_are_moved);
    tcase_add_loop_test(tests, the_verifier_notices_damage, 0, DAMAGES);
    suite_add_tcase(suite, tests);
    return suite;
}
