#include "leaks/also/also.h"

#include "leaks/also/bad_calls.h"
#include "leaks/also/descriptors.h"
#include "leaks/depot.h"
#include "leaks/resources/resources.h"
#include "leaks/trace.h"
#include "options/options.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>

// Constant after the start.
static unsigned sought;
static bool follows_descriptors;

void also_start(unsigned also) {
    sought = also;
    if (sought & (ALSO_MAPPINGS | ALSO_THREADS))
        resources_track(TRACK_ALL);
    follows_descriptors = sought & ALSO_DESCRIPTORS && descriptors_follow_calls();
}

void also_after_fork(void) {
    bad_calls_after_fork();
    if (follows_descriptors)
        descriptors_after_fork();
}

uint32_t site_of_call(uint32_t number, const void *function) {
    const struct site *site = number ? depot_site_numbered(number) : NULL;
    uintptr_t address = (uintptr_t)function + 1; // the depot keeps return addresses
    const struct call *call = depot_find_call(address);
    if (!site || !site->depth || (!call && !(call = depot_add_call(address))))
        return number;
    uint32_t calls[STACK_DEPTH_LIMIT];
    memcpy(calls, site->calls, site->depth * sizeof *calls);
    calls[0] = call->number;
    site = depot_site(calls, site->depth);
    return site ? site->number : number;
}

// libc has no call that only asks. The thread is stopped, so an attempt to join it can do nothing but fail.
static bool is_joinable(pthread_t thread) {
    int cancelling;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancelling);
    int error = pthread_timedjoin_np(thread, NULL, &(struct timespec){0});
    pthread_setcancelstate(cancelling, NULL);
    return error == ETIMEDOUT;
}

static void add_resource(const struct resource *resource, void *groups) {
    bool is_running = resource->kind == RESOURCE_RUNNING, is_thread = is_running || resource->kind == RESOURCE_UNJOINED;
    if (!resource->site || !(sought & (is_thread ? ALSO_THREADS : ALSO_MAPPINGS)))
        return;
    if (!is_thread)
        groups_add(groups, GROUP_STILL_MAPPED, 0, resource->site,
                   (struct tally){resource->end - resource->begin, resource->first_part});
    else if (!is_running || is_joinable(resource->thread))
        groups_describe(groups, groups_add(groups, GROUP_UNJOINED_THREAD, 0, resource->site, (struct tally){0, 1}),
                        is_running ? "it was still running" : "it had ended");
}

const char *also_add_findings(struct groups *groups) {
    if (sought & ALSO_DESCRIPTORS && !follows_descriptors)
        return "the calls that open descriptors could not be followed";
    if (follows_descriptors)
        descriptors_add_open(groups);
    if (sought & (ALSO_MAPPINGS | ALSO_THREADS) && !resources_each(add_resource, groups))
        return "some mappings or threads could not be recorded";
    const char *failure = sought & ALSO_REACHABLE ? trace_still_reachable(groups) : NULL;
    return failure || !groups->incomplete ? failure : "no memory is left for the check";
}
