#include "leaks/delivery/callers.h"

#include "base/bits.h"
#include "base/meta.h"
#include "leaks/depot.h"

// Wrappers are near the allocation.
enum { DEPTH_SURVEYED = 16 };

struct callers callers_survey(void) {
    struct callers callers = {.count = depot_call_count() + 1};
    if (!(callers.of_call = meta_allocate(callers.count * sizeof *callers.of_call)))
        return (struct callers){0};
    for (uint32_t number = depot_site_count(); number > 0; number--) {
        const struct site *site = depot_site_numbered(number);
        for (size_t i = 0; i + 1 < min_size(site->depth, DEPTH_SURVEYED) && site->calls[i] < callers.count; i++) {
            uint32_t *caller = &callers.of_call[site->calls[i]];
            *caller = !*caller || *caller == site->calls[i + 1] ? site->calls[i + 1] : UINT32_MAX;
        }
    }
    return callers;
}

uint64_t callers_of_site(const struct callers *callers, uint32_t number) {
    const struct site *site = number ? depot_site_numbered(number) : NULL;
    uint64_t several = 0;
    for (size_t i = 0; site && i < min_size(site->depth, DEPTH_SURVEYED); i++)
        if (site->calls[i] < callers->count && callers->of_call[site->calls[i]] == UINT32_MAX)
            several |= bit(i);
    return several;
}

void callers_free(struct callers *callers) {
    meta_free(callers->of_call, callers->count * sizeof *callers->of_call);
}
