// Grows in four steps, each of 100,000 reachable bytes and 50,000 lost ones. After each it waits for live checks, which
// it sees by the report that its argument names being replaced.
#include "kinds.h"

#include <sys/stat.h>
#include <unistd.h>

enum { STEPS = 4 };

static void *volatile cache[STEPS];

FRAME static void add_to_cache(int step) {
    cache[step] = malloc(100000);
}

FRAME static void drop_request(void) {
    LOSE(malloc(50000));
}

// The first may have begun before the step, the second has seen it, and the third sees no change. Each adds to the
// report's history, so the file's size changes.
static void await_checks(const char *path) {
    struct stat status = {0};
    stat(path, &status);
    for (int checks = 0; checks < 3; checks++)
        for (off_t size = status.st_size; stat(path, &status) != 0 || status.st_size == size;)
            usleep(2000);
}

int main(int count, char **words) {
    if (count != 2)
        return 2;
    // What the first check finds is no growth, so no step may race with it.
    await_checks(words[1]);
    for (volatile int step = 0; step < STEPS; step++) {
        add_to_cache(step);
        drop_request();
        scrub();
        await_checks(words[1]);
    }
    return 0;
}
