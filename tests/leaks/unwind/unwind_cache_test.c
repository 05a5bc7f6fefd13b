// The cache of walks, on made-up stacks: each spells out its site, a digit to a word.
#include "base/bits.h"
#include "base/meta.h"
#include "leaks/unwind/unwind_cache.h"
#include "platform/arch/cpu.h"
#include "support/suite.h"

#include <pthread.h>

enum { DIGITS = 8, SITES = 1 << 2 * DIGITS, DEPTH = 128, PLACES = 3 };

struct stack {
    _Alignas(PAGE_BYTES) uintptr_t words[2 * PLACES + 1 + DIGITS];
};

static uintptr_t spell(struct stack *stack, uint32_t site, struct probe probes[DIGITS]) {
    uintptr_t *base = &stack->words[(size_t)2 * (site % PLACES)];
    for (uint32_t i = 0; i < DIGITS; i++) {
        base[1 + i] = site >> 2 * i & 3;
        probes[i] = (struct probe){(1 + i) * sizeof *base, 0, base[1 + i]};
    }
    return (uintptr_t)base;
}

static uint32_t follow(uint32_t site, size_t depth) {
    struct stack stack;
    return unwind_cache_follow(spell(&stack, site, (struct probe[DIGITS]){0}), depth);
}

static void *add_all(void *done) {
    struct stack stack;
    struct probe probes[DIGITS];
    for (uint32_t site = 1; site < SITES; site++)
        unwind_cache_add(spell(&stack, site, probes), DEPTH, probes, DIGITS, site);
    __atomic_store_n((bool *)done, true, __ATOMIC_RELEASE);
    return NULL;
}

START_TEST(a_stack_is_never_taken_for_another_while_the_cache_grows) {
    ck_assert(meta_start());
    bool done = false;
    pthread_t adder;
    ck_assert_int_eq(pthread_create(&adder, NULL, add_all, &done), 0);
    size_t wrong = 0;
    for (uint32_t site = 1; !__atomic_load_n(&done, __ATOMIC_ACQUIRE); site = (site + 1) % SITES) {
        uint32_t found = follow(site, DEPTH);
        wrong += found && found != site;
    }
    pthread_join(adder, NULL);
    for (uint32_t site = 1; site < SITES; site++)
        wrong += follow(site, DEPTH) != site || follow(site, DEPTH - 1);
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

START_TEST(it_forgets_and_can_learn_again) {
    ck_assert(meta_start());
    add_all(&(bool){false});
    unwind_cache_forget();
    ck_assert_uint_eq(follow(1, DEPTH), 0);
    add_all(&(bool){false});
    ck_assert_uint_eq(follow(1, DEPTH), 1);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("unwind_cache");
    TCase *cases = tcase_create("unwind_cache");
    tcase_set_timeout(cases, 60);
    tcase_add_test(cases, a_stack_is_never_taken_for_another_while_the_cache_grows);
    tcase_add_test(cases, it_forgets_and_can_learn_again);
    suite_add_tcase(suite, cases);
    return suite;
}
