#include "leaks/depot.h"

#include "base/table.h"
#include "leaks/store.h"

#include <string.h>

// The records do not lie in the tables, as they change and must not move.
struct listing {
    uintptr_t hash;
    void *record;
};

static struct registry calls, sites;
static struct table call_table = {sizeof(struct listing), .storage = STORAGE_SHARED},
                    site_table = {sizeof(struct listing), .storage = STORAGE_SHARED};

struct call *depot_find_call(uintptr_t address) {
    const struct listing *listing;
    TABLE_SEARCH(listing, &call_table, table_hash(0, address)) {
        struct call *call = listing->record;
        if (call->address == address &&
            (call->module ? PUBLISHED(call->module->loaded) : !module_known_at(address - 1)))
            return call;
    }
    return NULL;
}

struct call *depot_add_call(uintptr_t address) {
    const struct module *module = module_at(address - 1);
    store_lock();
    struct call *call = depot_find_call(address);
    if (!call && (call = store_take(sizeof *call))) {
        *call = (struct call){.address = address, .module = module};
        if (!(call->number = registry_add(&calls, call)) ||
            !table_add(&call_table, &(struct listing){table_hash(0, address), call}))
            call = NULL;
    }
    store_unlock();
    return call;
}

static struct site *find_site(const uint32_t *numbers, size_t depth, uintptr_t hash) {
    const struct listing *listing;
    TABLE_SEARCH(listing, &site_table, hash) {
        struct site *site = listing->record;
        if (site->depth == depth && memcmp(site->calls, numbers, depth * sizeof *numbers) == 0)
            return site;
    }
    return NULL;
}

struct site *depot_site(const uint32_t *numbers, size_t depth) {
    uint64_t sum = 0;
    for (size_t i = 0; i < depth; i++)
        sum = (sum + numbers[i]) * 0xff51afd7ed558ccd;
    uintptr_t hash = table_hash(0, sum ^ sum >> 32);
    struct site *site = find_site(numbers, depth, hash);
    if (site)
        return site;
    store_lock();
    site = find_site(numbers, depth, hash);
    if (!site && (site = store_take(sizeof *site + depth * sizeof *numbers))) {
        *site = (struct site){.depth = (uint16_t)depth};
        memcpy(site->calls, numbers, depth * sizeof *numbers);
        if (!(site->number = registry_add(&sites, site)) || !table_add(&site_table, &(struct listing){hash, site}))
            site = NULL;
    }
    store_unlock();
    return site;
}

const struct call *depot_call_numbered(uint32_t number) {
    return registry_get(&calls, number);
}

uint32_t depot_call_count(void) {
    return PUBLISHED(calls.count);
}

uint32_t depot_site_count(void) {
    return PUBLISHED(sites.count);
}

struct site *depot_site_numbered(uint32_t number) {
    return registry_get(&sites, number);
}

size_t depot_places(uint32_t number, uint64_t places[STACK_DEPTH_LIMIT]) {
    if (!number)
        return 0;
    const struct site *site = registry_get(&sites, number);
    for (size_t i = 0; i < site->depth; i++) {
        const struct call *call = registry_get(&calls, site->calls[i]);
        places[i] = place_make(call->module ? call->module->number : 0, place_address(call->address - 1));
    }
    return site->depth;
}
