// LMDB maps past the end of its file, coroutine libraries put guard pages in malloc blocks, and WebAssembly engines
// reserve tens of gigabytes. Scanning neither faults nor touches the unused pages, yet finds the pointers beside them.
#include "hazard.h"

#define GB ((size_t)1 << 30)
#define RESERVED (64 * GB)
static char *file, *guarded, *sparse;

static void **slot(char *area, size_t offset) {
    return (void **)(area + offset);
}

APART void plant(void) {
    int fd = scratch_file(16 * PAGE);
    file = map(16 * PAGE, MAP_SHARED, fd);
    memset(file, 0, 16 * PAGE);
    *slot(file, 8) = make(MEDIUM, 1);
    REQUIRE(ftruncate(fd, PAGE) == 0 && close(fd) == 0);

    REQUIRE(guarded = aligned_alloc(PAGE, LARGE));
    *slot(guarded, 8) = make(MEDIUM, 2);
    *slot(guarded, 2 * PAGE) = make(MEDIUM, 3);
    REQUIRE(mprotect(guarded + PAGE, PAGE, PROT_NONE) == 0);

    sparse = map(RESERVED, MAP_PRIVATE | MAP_NORESERVE, -1);
    *slot(sparse, 41 * GB) = make(MEDIUM, 4);
    REQUIRE(mmap(NULL, RESERVED, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) != MAP_FAILED);
}

static size_t touched_bytes(void) {
    static unsigned char present[GB / PAGE];
    size_t pages = 0;
    for (size_t offset = 0; offset < RESERVED; offset += GB) {
        REQUIRE(mincore(sparse + offset, GB, present) == 0);
        for (size_t i = 0; i < sizeof present; i++)
            pages += present[i] & 1;
    }
    return pages * PAGE;
}

int main(void) {
    plant();
    churn();
    EXPECT(touched_bytes() <= 8 * MB);
    verify(*slot(file, 8), MEDIUM, 1, "mapping of a truncated file");
    verify(*slot(guarded, 8), MEDIUM, 2, "before a guard page");
    verify(*slot(guarded, 2 * PAGE), MEDIUM, 3, "after a guard page");
    verify(*slot(sparse, 41 * GB), MEDIUM, 4, "sparse reservation");
    REQUIRE(mprotect(guarded + PAGE, PAGE, PROT_READ | PROT_WRITE) == 0);
    free(guarded);
    return finish();
}
