// The set of ranges, against an array with an owner for each address.
#include "base/meta.h"
#include "leaks/resources/ranges.h"
#include "support/suite.h"

#include <stdlib.h>

enum { SPACE = 512, STEPS = 4000, MANY = 200000 };

static void require_same(const struct ranges *ranges, const uint32_t model[SPACE]) {
    uint32_t found[SPACE] = {0};
    for (const struct sited_range *range = ranges_from(ranges, 0); range; range = ranges_from(ranges, range->end))
        for (uintptr_t at = range->begin; at < range->end; at++)
            found[at] = range->site;
    ck_assert_mem_eq(found, model, sizeof found);
}

START_TEST(changes_cut_what_was_there) {
    ck_assert(meta_start());
    unsigned seed = (unsigned)_i;
    struct ranges ranges = {0};
    uint32_t model[SPACE] = {0};
    for (uint32_t step = 1; step <= STEPS; step++) {
        uintptr_t begin = (uintptr_t)rand_r(&seed) % SPACE;
        uintptr_t end = begin + 1 + (uintptr_t)rand_r(&seed) % (step % 16 ? 8 : SPACE) % (SPACE - begin);
        uint32_t site = rand_r(&seed) % 3 ? step : 0;
        ck_assert(site ? ranges_add(&ranges, (struct sited_range){begin, end, site, 1, 0})
                       : ranges_remove(&ranges, begin, end));
        for (uintptr_t at = begin; at < end; at++)
            model[at] = site;
        require_same(&ranges, model);
    }
}
END_TEST

// As the kernel hands out addresses. A tree that did not stay shallow would run out of time.
START_TEST(ranges_may_come_in_order) {
    ck_assert(meta_start());
    struct ranges ranges = {0};
    for (uint32_t i = MANY; i > 0; i--)
        ranges_add(&ranges, (struct sited_range){i, i + 1, i, 1, 0});
    size_t count = 0;
    for (const struct sited_range *range = ranges_from(&ranges, 0); range; range = ranges_from(&ranges, range->end))
        count += range->site == count + 1;
    ck_assert_uint_eq(count, MANY);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("ranges");
    TCase *cases = tcase_create("ranges");
    tcase_set_timeout(cases, 60);
    tcase_add_loop_test(cases, changes_cut_what_was_there, 1, 4);
    tcase_add_test(cases, ranges_may_come_in_order);
    suite_add_tcase(suite, cases);
    return suite;
}
