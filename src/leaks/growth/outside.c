#include "leaks/growth/outside.h"

#include "base/meta.h"
#include "collector/whole_process.h"
#include "heap/heap.h"
#include "leaks/resources/resources.h"
#include "platform/memory/pagemap.h"
#include "platform/os.h"
#include "roots/mappings.h"

// A runtime reserves far more than it uses, so only the pages in use count.
static uint64_t bytes_in_use(const struct mapping *mapping, uintptr_t begin, uintptr_t end) {
    uint64_t bytes = 0;
    for (struct page_run run = {.end = begin}; mapping && mapping->access && run.end < end;) {
        run = mapping_is_private(mapping) ? pagemap_next_written(run.end, end, 0) : pagemap_next_resident(run.end, end);
        if (run.begin == run.end)
            break;
        bytes += run.end - run.begin;
    }
    return bytes;
}

static uint64_t programs_anonymous_bytes(void) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < roots_mapping_count(); i++) {
        const struct mapping *mapping = roots_mapping(i);
        if (mapping->backing != BACKING_PRIVATE && mapping->backing != BACKING_SHARED_MEMORY)
            continue;
        for (uintptr_t begin = mapping->begin, end; begin < mapping->end; begin = end) {
            end = mapping->end;
            if (!heap_owns(begin, &end) && !meta_owns(begin, &end))
                bytes += bytes_in_use(mapping, begin, end);
        }
    }
    return bytes;
}

static struct tally weigh_mapping(const struct resource *resource) {
    uint64_t bytes = bytes_in_use(roots_mapping_at(resource->begin), resource->begin, resource->end);
    return (struct tally){(uint64_t)(resource->weight * (double)bytes),
                          resource->first_part ? (uint64_t)(resource->weight + 0.5) : 0};
}

// A page that is written in a private mapping of a file, such as /dev/zero, is anonymous memory.
static void add_file(struct site_sizes *site, struct tally *total, const struct resource *resource) {
    if (!mapping_is_private(roots_mapping_at(resource->begin)) || !pagemap_written_is_known())
        return;
    struct tally written = weigh_mapping(resource);
    total->bytes += written.bytes;
    if (written.bytes)
        tally_add(&site->mapped, written);
}

// A stack begins with a guard, which is a mapping of its own.
static void add_thread(struct site_sizes *site, struct tally *total, const struct resource *resource) {
    const struct mapping *mapping = roots_mapping_at(resource->end - 1);
    uintptr_t begin = round_up(max_size(resource->begin, mapping ? mapping->begin : 0), PAGE_BYTES);
    struct tally thread = {bytes_in_use(mapping, begin, round_down(resource->end, PAGE_BYTES)), 1};
    tally_add(&site->threads, thread);
    tally_add(total, thread);
}

static void add_resource(const struct resource *resource, void *context) {
    struct sizes *sizes = context;
    struct site_sizes *site = &sizes->sites[resource->site];
    if (resource->kind == RESOURCE_MAPPING)
        tally_add(&site->mapped, weigh_mapping(resource));
    else if (resource->kind == RESOURCE_FILE)
        add_file(site, &sizes->totals[GROWTH_MAPPED], resource);
    else
        add_thread(site, &sizes->totals[GROWTH_THREADS], resource);
}

void outside_measure(struct sizes *sizes) {
    sizes->taken_at = os_now();
    resources_each(add_resource, sizes);
    uint64_t all = programs_anonymous_bytes();
    sizes->totals[GROWTH_MAPPED].bytes += all - min_size(all, sizes->totals[GROWTH_THREADS].bytes);
}
