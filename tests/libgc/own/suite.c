#include "support/suite.h"

#include "libgc/own/cases.h"

Suite *test_suite(void) {
    Suite *suite = suite_create("libgc extensions");
    suite_add_tcase(suite, incremental_tests());
    suite_add_tcase(suite, reference_tests());
    suite_add_tcase(suite, safety_tests());
    suite_add_tcase(suite, scarcity_tests());
    suite_add_tcase(suite, thread_local_tests());
    return suite;
}
