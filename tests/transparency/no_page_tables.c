// gVisor has no pagemap, and its mincore says nothing true. Here the one is out of reach and the other is faked.
// Collections go on, find the pointers, and do not read through what is only reserved.
#include "seccomp.h"

enum { NOBODY = 65534 };
#define RESERVED ((size_t)64 << 30)

APART void plant(void **slot, int seed) {
    *slot = make(MEDIUM, seed);
}

int main(void) {
    struct sock_fprog *filter = filter_of((long[]){SYS_mincore}, 1, SECCOMP_RET_ERRNO, SECCOMP_RET_ALLOW);
    REQUIRE(SYS_CALL(SYS_prctl, PR_SET_SECCOMP, SECCOMP_MODE_FILTER, filter) == 0);
    REQUIRE((geteuid() != 0 || setuid(NOBODY) == 0) && prctl(PR_SET_DUMPABLE, 0) == 0);
    skip_unless(open("/proc/thread-self/pagemap", O_RDONLY) < 0, "pagemap cannot be put out of reach");
    REQUIRE(mmap(NULL, RESERVED, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) != MAP_FAILED);
    static void *in_data = &in_data;
    void **slots[] = {map(MB, MAP_PRIVATE, -1), map(MB, MAP_PRIVATE, scratch_file(MB)), &in_data};
    for (int i = 0; i < COUNT(slots); i++)
        plant(slots[i], i);
    churn();
    for (int i = 0; i < COUNT(slots); i++)
        verify(*slots[i], MEDIUM, i, "mapping");
    return finish();
}
