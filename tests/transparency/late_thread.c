// A thread that has called vfork takes no signal until its child is done, and no collection can be made meanwhile.
// The other threads are held up for it once, not at every attempt, and collections go on when it is back.
// Gleaner may warn of the collections that it skips.
#include "../hazards/hazard.h"

static int ends[2], stops;
static volatile bool done;

static int wait_for_word(void *unused) {
    advance();
    return SYS_CALL(SYS_read, ends[0], &unused, 1) != 1;
}

static void *spawn(void *unused) {
    int child =
        clone(wait_for_word, (char *)map(LARGE, MAP_PRIVATE, -1) + LARGE, CLONE_VM | CLONE_VFORK | SIGCHLD, NULL);
    EXPECT(waitpid(child, NULL, 0) == child);
    return unused;
}

// Only a bare system call shows each stop.
static void *count_stops(void *unused) {
    while (!done)
        stops += SYS_CALL(SYS_ppoll, NULL, 0, &(struct timespec){.tv_nsec = 50000000}) == -EINTR;
    return unused;
}

int main(void) {
    REQUIRE(pipe(ends) == 0);
    void *kept = make(MEDIUM, 1);
    pthread_t spawner = start(spawn, NULL), counter = start(count_stops, NULL);
    await(1);
    for (int i = 0; i < CHURN_ROUNDS / 4; i++)
        churn_round();
    done = true;
    join(counter);
    EXPECT(stops <= 1);
    REQUIRE(write(ends[1], "", 1) == 1);
    join(spawner);
    churn();
    churn();
    verify(kept, MEDIUM, 1, "local");
    return finish_under(2 * PEAK_MB);
}
