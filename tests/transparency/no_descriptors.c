// A busy server can use up its descriptors. Collections go on, with other threads too, and take none from it: not even
// its lock on a file, which closing any descriptor of that file would end.
#include "../hazards/hazard.h"

enum { LIMIT = 64 };

int main(void) {
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){LIMIT, LIMIT}) == 0);
    int file = scratch_file(1);
    while (dup(file) >= 0)
        continue;
    REQUIRE(fcntl(file, F_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0);
    void *kept = make(MEDIUM, 1);
    join(start(churner, NULL));
    verify(kept, MEDIUM, 1, "stack of another thread");
    struct flock lock = {.l_type = F_WRLCK};
    EXPECT(fcntl(file, F_OFD_GETLK, &lock) == 0 && lock.l_type == F_WRLCK);
    EXPECT(fcntl(LIMIT - 1, F_GETFD) == 0 && dup(file) == -1);
    return finish();
}
