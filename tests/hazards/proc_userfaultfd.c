// Emulators and checkpointing tools register their memory with a userfaultfd of their own.
// Registering works, and scanning never waits for a page that the program has yet to supply.
#include "hazard.h"
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

enum { BIG = 8 * MB };

static void enrol(int fd, void *area) {
    struct uffdio_register request = {.range = {(uintptr_t)area, BIG}, .mode = UFFDIO_REGISTER_MODE_MISSING};
    EXPECT(ioctl(fd, UFFDIO_REGISTER, &request) == 0);
}

APART void plant(void **slot, int seed) {
    *slot = make(MEDIUM, seed);
}

int main(void) {
    void **mapping = map(BIG, MAP_PRIVATE, -1);
    memset(mapping, 0, BIG / 2);
    plant(mapping, 1);
    churn();
    int fd = (int)syscall(SYS_userfaultfd, UFFD_USER_MODE_ONLY);
    if (fd < 0) // Linux has had the flag only since 5.11.
        fd = (int)syscall(SYS_userfaultfd, 0);
    skip_unless(fd >= 0, "userfaultfd is refused");
    REQUIRE(ioctl(fd, UFFDIO_API, &(struct uffdio_api){.api = UFFD_API}) == 0);
    enrol(fd, mapping);
    // Nobody answers faults, so a read of a missing page would wait for ever.
    REQUIRE(madvise((char *)mapping + BIG / 2, BIG / 2, MADV_DONTNEED) == 0);
    churn();
    verify(*mapping, MEDIUM, 1, "registered mapping");
    return finish();
}
