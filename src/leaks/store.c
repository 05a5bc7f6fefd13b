#include "leaks/store.h"

#include "base/bits.h"
#include "base/meta.h"
#include "platform/lock.h"

enum { CHUNK_BYTES = 256 << 10 };

static struct lock lock;
static char *unused;
static size_t unused_bytes;

void store_lock(void) {
    lock_acquire(&lock);
}

void store_unlock(void) {
    lock_release(&lock);
}

void *store_take(size_t size) {
    size = round_up(size, sizeof(void *));
    if (size > CHUNK_BYTES / 8)
        return meta_allocate(size);
    if (size > unused_bytes) {
        unused = meta_allocate(CHUNK_BYTES);
        unused_bytes = unused ? CHUNK_BYTES : 0;
        if (!unused)
            return NULL;
    }
    unused += size;
    unused_bytes -= size;
    return unused - size;
}

uint32_t registry_add(struct registry *registry, void *record) {
    uint32_t number = registry->count + 1;
    if (!registry->pages)
        registry->pages = store_take((1 << REGISTRY_BITS) / REGISTRY_PAGE * sizeof *registry->pages);
    if (!registry->pages || number >> REGISTRY_BITS)
        return 0;
    void ***page = &registry->pages[number / REGISTRY_PAGE];
    if (!*page && !(*page = store_take(REGISTRY_PAGE * sizeof **page)))
        return 0;
    (*page)[number % REGISTRY_PAGE] = record;
    PUBLISH(registry->count, number);
    return number;
}
