#include "platform/arch/cpu.h"
#include "support/suite.h"

#include <sys/auxv.h>
#include <sys/mman.h>

// What the loader gives the code of a module that was built for guarded branches.
static int guard(void) {
#ifdef HWCAP2_BTI
    return getauxval(AT_HWCAP2) & HWCAP2_BTI ? PROT_BTI : 0;
#else
    return 0;
#endif
}

START_TEST(code_keeps_the_guard_on_its_branches_if_it_was_built_for_one) {
    enum { FEATURES_AT = 10, BTI = 1, PAC = 2 };
    // The note's header, a property that says something else, and the processor's features.
    uint32_t note[] = {4, 32, 5, 0x554e47, 0xb0008000, 4, BTI, 0, 0xc0000000, 4, BTI | PAC, 0};
    ck_assert_int_eq(cpu_code_protection(note, sizeof note), guard());
    ck_assert_int_eq(cpu_code_protection(note, FEATURES_AT * sizeof *note), 0);
    note[FEATURES_AT] = PAC;
    ck_assert_int_eq(cpu_code_protection(note, sizeof note), 0);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("the processor");
    TCase *tests = tcase_create("protection");
    tcase_add_test(tests, code_keeps_the_guard_on_its_branches_if_it_was_built_for_one);
    suite_add_tcase(suite, tests);
    return suite;
}
