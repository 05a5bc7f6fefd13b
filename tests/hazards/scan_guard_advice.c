// Since Linux 6.13 a stack can be guarded with madvise, which leaves no trace among the mappings.
// Scanning does not fault on such a guard, in a block or in a mapping, and finds the pointers beside it.
#include "hazard.h"

enum { GUARD_INSTALL = 102, GUARD_REMOVE = 103, BIG = 8 * MB };
static const char *const names[] = {"guarded small block", "guarded large block", "guarded mapping"};
static char *areas[COUNT(names)];

static void **beyond_guard(int area) {
    return (void **)(areas[area] + 2 * PAGE);
}

APART void plant(int area) {
    *beyond_guard(area) = make(MEDIUM, area);
}

int main(void) {
    REQUIRE((areas[0] = aligned_alloc(PAGE, 3 * PAGE)) && (areas[1] = aligned_alloc(PAGE, BIG)));
    areas[2] = memset(map(BIG, MAP_PRIVATE, -1), 0, BIG);
    skip_unless(madvise(areas[2] + PAGE, PAGE, GUARD_INSTALL) == 0, "the kernel has no guard regions");
    for (int i = 0; i < COUNT(areas); i++) {
        plant(i);
        REQUIRE(madvise(areas[i] + PAGE, PAGE, GUARD_INSTALL) == 0);
    }
    churn();
    for (int i = 0; i < COUNT(areas); i++) {
        verify(*beyond_guard(i), MEDIUM, i, names[i]);
        EXPECT(write(scratch_file(0), areas[i] + PAGE, 1) == -1 && errno == EFAULT);
        EXPECT(madvise(areas[i] + PAGE, PAGE, GUARD_REMOVE) == 0 && areas[i][PAGE] == 0);
    }
    return finish();
}
