// How each kind of helper is started, once helper_start has filled in the job.
#ifndef GLEANER_PLATFORM_HELPERS_KINDS_H
#define GLEANER_PLATFORM_HELPERS_KINDS_H

#include "platform/helpers/helper.h"

// process.c
bool helper_start_process(struct helper *helper);
bool helper_start_trial(struct helper *helper);
bool helper_start_program(struct helper *helper);
void helper_await_program(struct helper *helper);

// thread.c
bool helper_start_thread(struct helper *helper);
void helper_join_thread(struct helper *helper);
bool helper_start_libc_thread(struct helper *helper);

#endif
