#include "support/suite.h"

#include "libgc/contract/cases.h"

Suite *test_suite(void) {
    Suite *suite = suite_create("libgc contract");
    suite_add_tcase(suite, allocation_tests());
    suite_add_tcase(suite, callback_tests());
    suite_add_tcase(suite, control_tests());
    suite_add_tcase(suite, debug_tests());
    suite_add_tcase(suite, environment_tests());
    suite_add_tcase(suite, finalizer_tests());
    suite_add_tcase(suite, kind_tests());
    suite_add_tcase(suite, link_tests());
    suite_add_tcase(suite, resource_tests());
    suite_add_tcase(suite, root_tests());
    suite_add_tcase(suite, setting_tests());
    suite_add_tcase(suite, statistics_tests());
    suite_add_tcase(suite, thread_tests());
    suite_add_tcase(suite, variant_tests());
    return suite;
}
