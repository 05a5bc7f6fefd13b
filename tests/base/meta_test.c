#include "base/meta.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"
#include "support/bytes.h"
#include "support/dice.h"
#include "support/suite.h"

#include <string.h>

START_TEST(pieces_are_zeroed_aligned_and_apart) {
    static struct {
        char *start;
        size_t size;
    } pieces[100];
    struct dice dice = {_i};
    for (int round = 0; round < 3000; round++) {
        size_t i = dice_below(&dice, COUNT_OF(pieces));
        if (!bytes_are(pieces[i].start, pieces[i].size, (char)(i + 1)))
            ck_abort_msg("round %d: a piece was overwritten", round);
        meta_free(pieces[i].start, pieces[i].size);
        size_t size = pieces[i].size = dice_below(&dice, bit(dice_below(&dice, 19)) + 1);
        char *start = pieces[i].start = meta_allocate(size);
        if (!start || (uintptr_t)start % CACHE_LINE || !bytes_are(start, size, 0))
            ck_abort_msg("round %d: a bad piece of %zu bytes", round, size);
        memset(start, (int)i + 1, size);
    }
}
END_TEST

START_TEST(a_freed_piece_is_reused_and_an_absurd_request_is_refused) {
    void *piece = meta_allocate(5000);
    meta_free(piece, 5000);
    ck_assert_ptr_eq(meta_allocate(5000), piece);
    ck_assert_ptr_null(meta_allocate(SIZE_MAX));
}
END_TEST

START_TEST(a_table_grows_in_place_until_it_meets_a_stranger) {
    ck_assert(meta_start());
    char *table = meta_table(TABLE_CARS);
    ck_assert(meta_grow(TABLE_CARS, 1));
    table[0] = 1;
    ck_assert(meta_grow(TABLE_CARS, MB));
    ck_assert(table[0] == 1 && table[MB - 1] == 0);
    uintptr_t stranger = (uintptr_t)table + 8 * MB;
    ck_assert_int_eq(memory_map_at(stranger, PAGE_BYTES), MAP_DONE);
    ck_assert(!meta_grow(TABLE_CARS, 9 * MB));

    uintptr_t end = UINTPTR_MAX;
    ck_assert(!meta_owns((uintptr_t)table - 1, &end) && end == (uintptr_t)table);
    end = UINTPTR_MAX;
    ck_assert(meta_owns((uintptr_t)table, &end) && end >= (uintptr_t)table + MB && end <= stranger);
    end = UINTPTR_MAX;
    ck_assert(!meta_owns(stranger, &end));
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("meta");
    TCase *tests = tcase_create("pool and tables");
    tcase_add_loop_test(tests, pieces_are_zeroed_aligned_and_apart, 0, 2);
    tcase_add_test(tests, a_freed_piece_is_reused_and_an_absurd_request_is_refused);
    tcase_add_test(tests, a_table_grows_in_place_until_it_meets_a_stranger);
    suite_add_tcase(suite, tests);
    return suite;
}
