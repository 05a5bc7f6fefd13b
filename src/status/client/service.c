#include "status/client/service.h"

#include "inspect/processes.h"

#include <stdlib.h>
#include <unistd.h>

// All are looked at before any marks, as a marking copy takes a share of the pages that it has in common with them.
// A descendant that cannot be looked at is still listed, unless it has ended.
static const char *open_members(struct service *service, pid_t pid) {
    static pid_t family[FAMILY_LIMIT];
    size_t count = service->is_tree ? process_family(pid, family, FAMILY_LIMIT) : 0;
    if (!count)
        family[count++] = pid;
    if (!(service->members = calloc(count, sizeof *service->members)))
        return "there is no memory for the list of its processes";
    for (size_t i = 0; i < count; i++) {
        struct member *member = &service->members[service->count];
        if (i && family[i] == getpid())
            continue;
        member->failure = inspect_open(&member->process, family[i]);
        if (i && member->failure && process_has_ended(family[i]))
            inspect_close(&member->process);
        else
            service->count++;
    }
    return service->members[0].failure;
}

const char *service_ask(struct service *service, pid_t pid, bool is_tree, enum marking marking) {
    *service = (struct service){.is_tree = is_tree};
    const char *failure = open_members(service, pid);
    if (failure)
        return failure;
    for (struct member *member = service->members; member < service->members + service->count; member++) {
        if (!member->failure && !(member->failure = inspect_take_hold(&member->process)))
            member->failure = status_ask(&member->process, marking, &member->answer);
        member->figures = figures_of(&member->process, member->failure ? NULL : &member->answer);
        inspect_let_go(&member->process);
    }
    return service_totals(service).answered ? NULL : service->members[0].failure;
}

struct totals service_totals(const struct service *service) {
    struct totals totals = {0};
    for (const struct member *member = service->members; member < service->members + service->count; member++) {
        const struct figures *figures = &member->figures;
        totals.resident += figures->resident;
        totals.pss += figures->pss;
        for (enum part part = 0; part < PARTS; part++)
            totals.pss_parts[part] += figures->pss_parts[part];
        totals.threads += member->process.threads;
        totals.descriptors += member->process.descriptors;
        totals.answered += !member->failure;
    }
    return totals;
}

void service_close(struct service *service) {
    for (size_t i = 0; i < service->count; i++)
        inspect_close(&service->members[i].process);
    free(service->members);
}
