// The processes that one `gleaner status` is about.
#ifndef GLEANER_STATUS_SERVICE_H
#define GLEANER_STATUS_SERVICE_H

#include "status/client/figures.h"

struct member {
    struct inspected process;
    const char *failure; // why it has no answer, and only the figures that the kernel gives; or NULL
    struct answer answer;
    struct figures figures;
};

// With `--tree`, a process and its descendants. Otherwise one process.
struct service {
    struct member *members; // the ancestor first
    size_t count;
    bool is_tree;
};

// Over all members. Shared pages are counted once in `pss` and its parts, and for each member in `resident`.
struct totals {
    uint64_t resident, pss, pss_parts[PARTS];
    uint64_t threads, descriptors;
    size_t answered;
};

// Returns NULL, or why there is no status: the process cannot be looked at, or no member has answered.
const char *service_ask(struct service *service, pid_t pid, bool is_tree, enum marking marking);
struct totals service_totals(const struct service *service);
void service_close(struct service *service);

#endif
