// Real-time programs lock all their memory, present and future, so that none can be given back to the kernel.
// Lost blocks are still reused, and calloc still returns zeroes.
#include "../hazards/hazard.h"

int main(void) {
    void *probe = mmap(NULL, PEAK_MB * MB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    skip_unless(mlock2(probe, PEAK_MB * MB, MLOCK_ONFAULT) == 0, "too little memory may be locked");
    REQUIRE(munmap(probe, PEAK_MB * MB) == 0 && mlockall(MCL_CURRENT | MCL_FUTURE) == 0);
    void *kept = make(MEDIUM, 1);
    join(start(churner, NULL));
    for (size_t size = SMALL; size <= GIANT; size *= 2) {
        free(make(size, 2));
        char *block = calloc(1, size);
        EXPECT(block && !block[0] && memcmp(block, block + 1, size - 1) == 0);
        free(block);
    }
    verify(kept, MEDIUM, 1, "local");
    return finish_under(3 * PEAK_MB / 2);
}
