// An io_uring can lie in the program's own memory, where no list of mappings shows it, and belong to any thread.
// A block that only a request in flight points to survives.
// Gleaner may warn that it has stopped reclaiming.
#include "ring.h"
#include <poll.h>

static struct ring ring;
static int ends[2];

APART void plant(void) {
    *ring.request = (struct ring_request){.operation = RING_POLL, .fd = ends[0], .events = POLLIN};
    ring.request->data = make(MEDIUM, 1);
    ring_submit(&ring);
}

static void *serve(void *unused) {
    ring_open(&ring, true);
    plant();
    scrub();
    advance();
    await(2);
    REQUIRE(write(ends[1], "", 1) == 1);
    verify(ring_await(&ring), MEDIUM, 1, "request in flight");
    return unused;
}

int main(void) {
    REQUIRE(pipe(ends) == 0);
    churn();
    expect_peak_under(PEAK_MB);
    pthread_t thread = start(serve, NULL);
    await(1);
    for (int i = 0; i < CHURN_ROUNDS / 2; i++)
        churn_round();
    advance();
    join(thread);
    return finish_under(3 * PEAK_MB);
}
