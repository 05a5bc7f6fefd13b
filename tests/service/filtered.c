// Programs to be run under a stock seccomp filter. Each keeps blocks in awkward places while it leaks.
#include "scene.h"

#include <sys/stat.h>

// Its holes must stay empty.
enum { SHARED_BYTES = 300 * MB };

static void *hold_block(void *unused) {
    void *volatile block = make(MEDIUM, 1);
    await(1);
    verify(block, MEDIUM, 1, "a thread's stack");
    return unused;
}

// `who` is "same", "child", or "worker" for a child that changes user.
static void serve(const char *who) {
    static struct node *volatile live;
    static void *volatile global;
    int memory = memfd_create("shared", 0);
    REQUIRE(memory >= 0 && ftruncate(memory, SHARED_BYTES) == 0);
    void **shared = map(SHARED_BYTES, MAP_SHARED, memory);
    void **early = shared + SHARED_BYTES / 2 / sizeof *shared, **late = shared + SHARED_BYTES / 4 / sizeof *shared;
    *early = make(MEDIUM, 2);
    if (strcmp(who, "same") != 0)
        go_on_in_child();
    if (strcmp(who, "worker") == 0)
        become_nobody();
    *late = make(MEDIUM, 3);
    global = make(MEDIUM, 4);
    live = make_list(8);
    pthread_t thread = start(hold_block, NULL);
    leak_within_bounds();
    advance();
    join(thread);
    verify(*early, MEDIUM, 2, "shared memory that the first process wrote");
    verify(*late, MEDIUM, 3, "shared memory that this process wrote");
    verify(global, MEDIUM, 4, "a global");
    struct stat status;
    EXPECT(live && fstat(memory, &status) == 0 && status.st_blocks * 512 < 8 * MB);
}

static void leak(const char *unused) {
    (void)unused;
    leak_within_bounds();
}

int main(int count, char **arguments) {
    (void)count;
    static const struct scene scenes[] = {{"serve", serve}, {"leak", leak}};
    return play(scenes, COUNT(scenes), arguments);
}
