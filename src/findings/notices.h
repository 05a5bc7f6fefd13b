// What a process tells the command's reporter between checks, so that none can end unnoticed without one.
//
// It connects as for a check (findings/findings.h), sends one struct notice and hangs up. It does not wait: the
// reporter takes connections in order, so it hears a process's notices before its check.
#ifndef GLEANER_FINDINGS_NOTICES_H
#define GLEANER_FINDINGS_NOTICES_H

#include "findings/findings.h"

enum notice_kind {
    // How a process stands, when it begins a program or is forked. The text is its command line.
    NOTICE_WATCHED,
    NOTICE_SKIPPED,    // by --only or --skip
    NOTICE_OWN_MALLOC, // its allocations do not reach Gleaner
    // How it ends without a check.
    NOTICE_WAIVED, // the program has turned the check off
    NOTICE_CLONED, // it was made without fork's handlers
    // The text of the next two is the path of a program, which will say how it stands if it has the preload.
    NOTICE_EXEC,
    NOTICE_SPAWNED, // as process `child`
    NOTICE_EXEC_FAILED,
    // The one that has an answer: a descriptor for /proc, which the process cannot see.
    NOTICE_NEEDS_PROC,
};

enum { NOTICE_TEXT_BYTES = 512 };

#define OWN_MALLOC_REASON "it has a malloc of its own, so Gleaner does not see its allocations"

struct notice {
    struct item_head head; // ITEM_NOTICE, and the size of the rest
    uint32_t kind;
    uint32_t forked;     // the process is new, and not just its program
    uint32_t pid, child; // in its own namespace
    uint64_t secret;
    char text[NOTICE_TEXT_BYTES];
};

#endif
