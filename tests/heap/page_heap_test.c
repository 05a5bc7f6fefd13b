// The page heap, beside a model with one entry for each unit.
#include "heap/page_heap.h"

#include "platform/memory/memory.h"
#include "support/dice.h"
#include "support/suite.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>

enum { MODEL_UNITS = 1 << 14, RUNS = 60 };

static struct {
    bool used[MODEL_UNITS], blacklisted[MODEL_UNITS];
    struct taken {
        size_t first, units;
    } runs[RUNS];
} model = {.used[0] = true};

static void start(void) {
    ck_assert(heap_start(&(struct heap_settings){.kinds = 1}));
}

static char *unit_byte(size_t unit) {
    return (char *)unit_start(unit);
}

static size_t lowest_fit(size_t units, size_t alignment, bool shun_blacklist) {
    for (size_t first = 0;; first++) {
        size_t fit = 0;
        while (fit < units && !model.used[first + fit] && !(shun_blacklist && model.blacklisted[first + fit]))
            fit++;
        if (fit == units && unit_start(first) % alignment == 0)
            return first;
    }
}

static void learn_of_strangers(void) {
    for (size_t unit = 0; unit < pages_chunk_count() * CHUNK_UNITS && unit < MODEL_UNITS; unit++)
        model.used[unit] |= pages_chunk(unit / CHUNK_UNITS)->state == CHUNK_FOREIGN;
}

static void take(struct taken *run, size_t units, size_t alignment, bool shun_blacklist) {
    enum take_result result;
    size_t first;
    do {
        first = pages_find(units, alignment, shun_blacklist);
        ck_assert_uint_eq(first, lowest_fit(units, alignment, shun_blacklist));
        if ((result = pages_take(first, units)) == TAKE_AGAIN)
            learn_of_strangers();
    } while (result == TAKE_AGAIN);
    ck_assert_int_ne(result, TAKE_REFUSED);
    *run = (struct taken){first, units};
    for (size_t unit = first; unit < first + units; unit++) {
        if (result == TAKEN_ZEROED && *unit_byte(unit))
            ck_abort_msg("unit %zu is said to be zero", unit);
        model.used[unit] = true;
        *unit_byte(unit) = (char)(run - model.runs + 1);
    }
}

static void give(struct taken *run) {
    for (size_t unit = run->first; unit < run->first + run->units; unit++) {
        if (*unit_byte(unit) != run - model.runs + 1)
            ck_abort_msg("unit %zu lost its contents", unit);
        model.used[unit] = false;
    }
    pages_give(run->first, run->units);
    run->units = 0;
}

static void check_totals(void) {
    size_t used = 0;
    size_t idle = 0;
    for (size_t i = 0; i < RUNS; i++)
        used += model.runs[i].units;
    for (size_t index = 0; index < pages_chunk_count(); index++)
        idle += count_bits(pages_chunk(index)->resident & ~pages_chunk(index)->used);
    ck_assert(heap.used == used * UNIT_BYTES && heap.idle == idle * UNIT_BYTES);
}

START_TEST(the_lowest_run_that_fits_is_taken_and_strangers_are_left_alone) {
    start();
    struct dice dice = {_i};
    char *strangers[] = {unit_byte(3 * CHUNK_UNITS + 5), unit_byte(6 * CHUNK_UNITS - 1)};
    for (size_t i = 0; i < COUNT_OF(strangers); i++) {
        ck_assert_int_eq(memory_map_at((uintptr_t)strangers[i], PAGE_BYTES), MAP_DONE);
        *strangers[i] = 'x';
    }
    // Under a limit on address space, vacant chunks are unmapped too.
    struct rlimit limit;
    ck_assert_int_eq(getrlimit(RLIMIT_AS, &limit), 0);
    limit.rlim_cur = min_size(limit.rlim_cur, _i % 2 ? 64 * GB : SIZE_MAX);
    ck_assert_int_eq(setrlimit(RLIMIT_AS, &limit), 0);
    for (int round = 0; round < 1500; round++) {
        struct taken *run = &model.runs[dice_below(&dice, RUNS)];
        size_t alignment = dice_one_in(&dice, 8) ? (size_t)UNIT_BYTES << dice_below(&dice, 8) : UNIT_BYTES;
        if (run->units)
            give(run);
        else
            take(run, 1 + dice_below(&dice, bit(dice_below(&dice, 9))), alignment, dice_one_in(&dice, 2));
        size_t unit = dice_below(&dice, 1000);
        if (dice_one_in(&dice, 40) && !model.used[unit]) {
            blacklist_add(unit);
            model.blacklisted[unit] = true;
        }
        if (dice_one_in(&dice, 30))
            pages_decay(dice_one_in(&dice, 2));
        if (dice_one_in(&dice, 30))
            pages_purge(dice_below(&dice, 4 * MB));
        check_totals();
    }
    for (size_t i = 0; i < COUNT_OF(strangers); i++) {
        uintptr_t end = UINTPTR_MAX;
        ck_assert(*strangers[i] == 'x' && !heap_owns((uintptr_t)strangers[i], &end));
    }
    ck_assert_int_eq(pages_chunk(3)->state, CHUNK_FOREIGN);
}
END_TEST

static bool is_resident(size_t unit) {
    unsigned char resident = 0;
    return mincore(unit_byte(unit), PAGE_BYTES, &resident) == 0 && resident & 1;
}

START_TEST(memory_goes_back_after_lying_idle_for_a_whole_period) {
    start();
    take(&model.runs[0], 10, UNIT_BYTES, false);
    take(&model.runs[1], 10, UNIT_BYTES, false);
    give(&model.runs[0]);
    pages_decay(false);
    ck_assert(is_resident(1));
    give(&model.runs[1]);
    pages_decay(false);
    ck_assert(!is_resident(1) && is_resident(11));
    ck_assert_uint_eq(heap.idle, 10 * (size_t)UNIT_BYTES);
}
END_TEST

START_TEST(the_limit_bounds_what_is_used_and_what_is_resident) {
    start();
    heap.limit = 20 * (size_t)UNIT_BYTES;
    take(&model.runs[0], 8, UNIT_BYTES, false);
    take(&model.runs[1], 8, UNIT_BYTES, false);
    ck_assert_int_eq(pages_take(pages_find(5, UNIT_BYTES, false), 5), TAKE_REFUSED);
    give(&model.runs[0]);
    take(&model.runs[0], 12, UNIT_BYTES, false);
    ck_assert_uint_le(heap.peak, heap.limit);
    check_totals();
}
END_TEST

START_TEST(memory_that_was_given_back_is_not_refilled_as_a_huge_page) {
    enum { COLLAPSE_NOW = 25, CHUNKS = 8, HOLE_UNITS = CHUNK_UNITS / 2 };
    ck_assert(heap_start(&(struct heap_settings){.kinds = 1, .huge_pages = true}));
    size_t last = (size_t)(CHUNKS - 1) * CHUNK_UNITS;
    ck_assert_int_eq(pages_take(1, (size_t)CHUNKS * CHUNK_UNITS - 1), TAKEN_ZEROED);
    memset(unit_byte(last), 1, CHUNK_BYTES);
    pages_give(last, HOLE_UNITS);
    pages_decay(true);
    // What the kernel would get round to by itself.
    madvise(unit_byte(last), CHUNK_BYTES, COLLAPSE_NOW);
    unsigned char resident[2];
    ck_assert_int_eq(mincore(unit_byte(last + HOLE_UNITS) - PAGE_BYTES, (size_t)2 * PAGE_BYTES, resident), 0);
    ck_assert(!(resident[0] & 1) && (resident[1] & 1));
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("pages");
    TCase *tests = tcase_create("model");
    tcase_add_loop_test(tests, the_lowest_run_that_fits_is_taken_and_strangers_are_left_alone, 0, 4);
    tcase_add_test(tests, memory_goes_back_after_lying_idle_for_a_whole_period);
    tcase_add_test(tests, the_limit_bounds_what_is_used_and_what_is_resident);
    tcase_add_test(tests, memory_that_was_given_back_is_not_refilled_as_a_huge_page);
    suite_add_tcase(suite, tests);
    return suite;
}
