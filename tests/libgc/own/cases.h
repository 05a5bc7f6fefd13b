// What Gleaner promises beyond libgc's contract, through the public headers. Each test runs in a process of its own.
#ifndef GLEANER_TESTS_LIBGC_OWN_CASES_H
#define GLEANER_TESTS_LIBGC_OWN_CASES_H

#include "libgc/crowd.h"

TCase *incremental_tests(void);
TCase *reference_tests(void);
TCase *safety_tests(void);
TCase *scarcity_tests(void);
TCase *thread_local_tests(void);

#endif
