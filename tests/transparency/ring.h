// Just enough of io_uring, with bare system calls as liburing makes them. The layouts are the kernel's, written out
// because older headers lack them.
#ifndef GLEANER_TESTS_TRANSPARENCY_RING_H
#define GLEANER_TESTS_TRANSPARENCY_RING_H

#include "../hazards/hazard.h"

enum { RING_FSYNC = 3, RING_POLL = 6 };

struct ring_request {
    uint8_t operation, flags;
    uint16_t priority;
    int fd;
    uint64_t offset, address;
    uint32_t size, events;
    void *data;
    uint64_t rest[3];
};

struct ring {
    int fd;
    char *queues;
    struct ring_request *request;
    struct {
        uint32_t entries, completions, flags, rest[7];
        struct {
            uint32_t head, tail, mask, entries, flags, completions, rest[2];
            void *memory;
        } in, out;
    } layout;
};

// A ring of one request.
APART void ring_open(struct ring *ring, bool in_own_memory) {
    enum { OWN_MEMORY = 1 << 14, REQUESTS_AT = 0x10000000 };
    *ring = (struct ring){.layout.flags = in_own_memory ? OWN_MEMORY : 0};
    if (in_own_memory) {
        ring->layout.in.memory = ring->request = map(PAGE, MAP_PRIVATE, -1);
        ring->layout.out.memory = ring->queues = map(PAGE, MAP_PRIVATE, -1);
    }
    ring->fd = (int)SYS_CALL(SYS_io_uring_setup, 1, &ring->layout);
    skip_unless(ring->fd >= 0, "the kernel refuses such an io_uring");
    if (!in_own_memory) {
        ring->queues = map(PAGE, MAP_SHARED, ring->fd);
        ring->request = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, ring->fd, REQUESTS_AT);
    }
}

// Submits ring->request, and wipes it.
APART void ring_submit(struct ring *ring) {
    __atomic_add_fetch((unsigned *)(ring->queues + ring->layout.in.tail), 1, __ATOMIC_RELEASE);
    REQUIRE(SYS_CALL(SYS_io_uring_enter, ring->fd, 1) == 1);
    ring->request->data = NULL;
}

// Waits for the first request to complete, and returns its data.
APART void *ring_await(struct ring *ring) {
    enum { GET_EVENTS = 1 };
    REQUIRE(SYS_CALL(SYS_io_uring_enter, ring->fd, 0, 1, GET_EVENTS) >= 0);
    return *(void **)(ring->queues + ring->layout.out.completions);
}

#endif
