// The older names of helper.h's calls for processes.
#ifndef GLEANER_PLATFORM_WORKER_H
#define GLEANER_PLATFORM_WORKER_H

#include "platform/helpers/helper.h"

#define worker helper
#define worker_is_possible() helper_is_possible(HELPER_PROCESS)
#define worker_start(which, work, base, size)                                                                          \
    helper_start(which, (struct helper_job){HELPER_PROCESS, work, .stack = (base), .stack_bytes = (size)})
#define worker_start_copy(which, work) helper_start(which, (struct helper_job){HELPER_COPY, .body = (work)})
#define worker_is_unwanted helper_is_unwanted
#define worker_has_ended helper_has_ended
#define worker_dismiss helper_dismiss
#define worker_end helper_end
#define worker_shared_memory helper_shared_memory

#endif
