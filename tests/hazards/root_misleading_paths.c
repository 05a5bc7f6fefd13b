// File systems are mounted below /dev and /sys too, and a file may have any name.
// A block survives when its only pointer is in a regular file's mapping, whatever the path suggests.
#include "hazard.h"

static const char *const paths[] = {"/dev/table", "/dev/deleted", "/sys/table"};
static void **areas[2 * COUNT(paths)];

APART void plant(int area) {
    int file = open(paths[area / 2], O_RDWR | O_CREAT, 0600);
    REQUIRE(file >= 0 && ftruncate(file, PAGE) == 0);
    areas[area] = map(PAGE, area % 2 ? MAP_SHARED : MAP_PRIVATE, file);
    *areas[area] = make(MEDIUM, area);
}

int main(void) {
    mount_memory("/dev");
    mount_memory("/sys");
    for (int i = 0; i < COUNT(areas); i++)
        plant(i);
    REQUIRE(unlink(paths[1]) == 0);
    churn();
    for (int i = 0; i < COUNT(areas); i++)
        verify(*areas[i], MEDIUM, i, paths[i / 2]);
    return finish();
}
