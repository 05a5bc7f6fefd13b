// A program can decide with userfaultfd when each page of its shared memory is mapped, as migration tools do.
// No collection waits for such a page, or overlooks the pointer on it; once it is mapped they go on as usual.
// Gleaner may warn of the collections that it skips.
#include "../hazards/hazard.h"
#include <sys/ioctl.h>

// The kernel's numbers, which older headers lack.
#define API _IOWR(0xaa, 0x3f, uint64_t[3])
#define REGISTER _IOWR(0xaa, 0, uint64_t[4])
#define CONTINUE _IOWR(0xaa, 7, uint64_t[4])
enum { VERSION = 0xaa, MINOR_SHMEM = 1 << 10, MODE_MINOR = 1 << 2 };

APART void plant(int file) {
    void *block = make(MEDIUM, 1);
    REQUIRE(write(file, &block, sizeof block) == sizeof block);
}

int main(void) {
    int file = memfd_create("pages", 0), faults = (int)syscall(SYS_userfaultfd, 0);
    void **view = map(PAGE, MAP_SHARED, file);
    skip_unless(ioctl(faults, API, (uint64_t[3]){VERSION, MINOR_SHMEM}) == 0 &&
                    ioctl(faults, REGISTER, (uint64_t[4]){(uintptr_t)view, PAGE, MODE_MINOR}) == 0,
                "userfaultfd is refused, or has no minor faults");
    plant(file);
    scrub();
    for (int i = 0; i < CHURN_ROUNDS / 4; i++)
        churn_round();
    REQUIRE(ioctl(faults, CONTINUE, (uint64_t[4]){(uintptr_t)view, PAGE}) == 0);
    churn();
    churn();
    verify(*view, MEDIUM, 1, "page that was not mapped");
    return finish_under(2 * PEAK_MB);
}
