#include "platform/arch/vector.h"

#include "base/bits.h"
#include "platform/arch/cpu.h"
#include "platform/memory/memory.h"
#include "support/dice.h"
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// A zone in a full address space, and one in 39 bits that crosses into another fifth byte.
static const uintptr_t zones[] = {0x1d1040000000, 0x21fe000000};
#define SPAN (64 * MB)
enum { MAX_BYTES = 300, LABEL_BYTES = 256 };

// Each test runs once on the scalar form and once on the best, against the same plain statement of the rule.
static const struct vector_routines *routines(int best) {
    if (best && vector_best() == &vector_scalar)
        fputs("skipped: this processor lacks AVX2\n", stderr);
    return best ? vector_best() : &vector_scalar;
}

static void scatter_pointers(struct dice *dice, char *bytes, size_t size, uintptr_t low) {
    const uintptr_t values[] = {low - 1, low, low + 0x1d1d1d, low + SPAN - 1, low + SPAN};
    for (size_t i = 0; i < size; i++)
        bytes[i] = (char)(dice_one_in(dice, 4) ? low >> 40 : dice_word(dice));
    for (size_t count = dice_below(dice, size / 4 + 2); count && size >= POINTER_BYTES; count--)
        memcpy(bytes + dice_below(dice, size - POINTER_BYTES + 1), &values[dice_below(dice, COUNT_OF(values))],
               POINTER_BYTES);
}

static int by_value(const void *a, const void *b) {
    return memcmp(a, b, sizeof(uintptr_t));
}

static bool are_the_same(uintptr_t *some, uintptr_t *others, size_t count) {
    qsort(some, count, sizeof *some, by_value);
    qsort(others, count, sizeof *others, by_value);
    return memcmp(some, others, count * sizeof *some) == 0;
}

START_TEST(the_filter_finds_pointers_at_every_offset_and_reads_nothing_outside) {
    const struct vector_routines *form = routines(_i % 2);
    const uintptr_t low = zones[_i / 2];
    char *page = (char *)memory_map(3 * (size_t)PAGE_BYTES) + PAGE_BYTES;
    ck_assert(memory_protect((uintptr_t)page - PAGE_BYTES, PAGE_BYTES, 0));
    ck_assert(memory_protect((uintptr_t)page + PAGE_BYTES, PAGE_BYTES, 0));
    struct dice dice = {1};
    size_t total = 0;
    for (size_t round = 0; round < 40 * (size_t)MAX_BYTES; round++) {
        size_t size = round % MAX_BYTES;
        char *bytes = dice_one_in(&dice, 2) ? page : page + PAGE_BYTES - size;
        scatter_pointers(&dice, bytes, size, low);
        uintptr_t expected[MAX_BYTES];
        size_t count = 0;
        for (size_t at = 0; at + POINTER_BYTES <= size; at++) {
            uintptr_t value = 0;
            memcpy(&value, bytes + at, POINTER_BYTES);
            if (value >= low && value < low + SPAN)
                expected[count++] = value;
        }
        uintptr_t found[MAX_BYTES];
        if (form->filter(bytes, size, low, SPAN, found) != count || !are_the_same(found, expected, count))
            ck_abort_msg("round %zu: the wrong pointers in %zu bytes", round, size);
        total += count;
    }
    ck_assert_uint_gt(total, 10000);
}
END_TEST

START_TEST(replacement_changes_exactly_the_chosen_bytes) {
    const struct vector_routines *form = routines(_i);
    struct dice dice = {2};
    for (int round = 0; round < 2000; round++) {
        _Alignas(64) uint8_t bytes[LABEL_BYTES];
        uint8_t expected[LABEL_BYTES];
        struct replacement rule = {dice_word(&dice), dice_word(&dice) & 0xc0, dice_word(&dice), dice_word(&dice)};
        size_t size = 64 * dice_below(&dice, LABEL_BYTES / 64 + 1);
        size_t count = 0;
        for (size_t i = 0; i < LABEL_BYTES; i++) {
            uint8_t byte = bytes[i] = i + round;
            bool chosen = i < size && (rule.set & bit(byte % 64)) && !(rule.flags & ~byte);
            expected[i] = chosen ? (byte & rule.keep) | rule.value : byte;
            count += chosen;
        }
        if (form->replace(bytes, size, rule) != count || memcmp(bytes, expected, sizeof bytes) != 0)
            ck_abort_msg("round %d", round);
    }
}
END_TEST

START_TEST(bytes_are_compared_without_a_sign) {
    _Alignas(64) uint8_t bytes[LABEL_BYTES];
    for (size_t i = 0; i < LABEL_BYTES; i++)
        bytes[i] = i * 37;
    const struct vector_routines *form = routines(_i);
    for (unsigned limit = 0; limit < 256; limit++) {
        ck_assert_uint_eq(form->count_at_most(bytes, LABEL_BYTES, limit), limit + 1);
        uint64_t at_most = 0;
        uint64_t having = 0;
        for (unsigned i = 0; i < 64; i++) {
            at_most |= bytes[i] <= limit ? bit(i) : 0;
            having |= bytes[i] & limit ? bit(i) : 0;
        }
        ck_assert(cpu_bytes_at_most(bytes, limit) == at_most && cpu_bytes_having(bytes, limit) == having);
    }
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("vector");
    TCase *tests = tcase_create("scalar and best");
    tcase_add_loop_test(tests, the_filter_finds_pointers_at_every_offset_and_reads_nothing_outside, 0, 4);
    tcase_add_loop_test(tests, replacement_changes_exactly_the_chosen_bytes, 0, 2);
    tcase_add_loop_test(tests, bytes_are_compared_without_a_sign, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
