// Where the library's text goes, and the dumps that the environment asks for.
#ifndef GLEANER_LIBGC_LOG_H
#define GLEANER_LIBGC_LOG_H

#include "platform/arch/cpu.h"

// Descriptors for what bdwgc calls its stdout, stderr and log. GC_LOG_FILE and GC_set_log_fd change them.
struct outputs {
    int out, error, log;
};
extern HIDDEN struct outputs outputs;

// With the lock held, after each collection.
void log_dumps(void);

#endif
