// What libgc promises its clients. These tests use the public headers alone, and are built twice: on Gleaner, and on
// the system's libgc, which shows that they ask for nothing but the real contract. Each runs in a process of its own.
#ifndef GLEANER_TESTS_LIBGC_CASES_H
#define GLEANER_TESTS_LIBGC_CASES_H

#include "libgc/crowd.h"

TCase *allocation_tests(void);
TCase *callback_tests(void);
TCase *control_tests(void);
TCase *debug_tests(void);
TCase *environment_tests(void);
TCase *finalizer_tests(void);
TCase *kind_tests(void);
TCase *link_tests(void);
TCase *resource_tests(void);
TCase *root_tests(void);
TCase *setting_tests(void);
TCase *statistics_tests(void);
TCase *thread_tests(void);
TCase *variant_tests(void);

#endif
