// Databases share huge pages with their children, and a fork does not copy the page tables of such memory.
// In the child, a block survives when its only pointer is on a page that the child has yet to touch.
#include "hazard.h"

enum { HUGE = 2 * MB };

APART void plant(void **slot, int seed) {
    *slot = make(MEDIUM, seed);
}

int main(void) {
    int file = memfd_create("hazard", MFD_HUGETLB);
    void **areas[] = {
        mmap(NULL, HUGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_HUGETLB, -1, 0),
        ftruncate(file, HUGE) == 0 ? mmap(NULL, HUGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) : MAP_FAILED,
    };
    skip_unless(areas[0] != MAP_FAILED && areas[1] != MAP_FAILED, "vm.nr_hugepages has fewer than two to spare");
    for (int i = 0; i < COUNT(areas); i++)
        plant(areas[i], i);
    int child = fork(), status;
    if (child != 0)
        return waitpid(child, &status, 0) != child || status != 0;
    churn();
    for (int i = 0; i < COUNT(areas); i++)
        verify(*areas[i], MEDIUM, i, "shared huge page");
    return finish();
}
