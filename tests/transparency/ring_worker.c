// For some requests the kernel adds a thread of its own to the process, which takes no signal.
// Freed blocks are still reused where that takes a collection, and a block that is in use is not.
#include "ring.h"

int main(void) {
    frees = true;
    static struct ring ring;
    ring_open(&ring, false);
    *ring.request = (struct ring_request){.operation = RING_FSYNC, .fd = scratch_file(0)};
    ring_submit(&ring);
    ring_await(&ring);
    void *kept = make(MEDIUM, 1);
    churn();
    verify(kept, MEDIUM, 1, "local");
    return finish();
}
