// Reading a hole in a file on a memory file system fills it, wherever that is mounted.
// Collections leave a sparse file as it is, and still find the pointer in it.
#include "../hazards/hazard.h"
#include <sys/stat.h>
#include <sys/sysinfo.h>

enum { SIZE = 64 * MB };

APART void plant(void **slot, int seed) {
    *slot = make(MEDIUM, seed);
}

int main(void) {
    struct sysinfo system;
    skip_unless(sysinfo(&system) == 0 && system.totalswap == 0, "with swap, a hole cannot be told from a page");
    mount_memory("/var");
    int files[] = {open("/var/sparse", O_RDWR | O_CREAT, 0600), open("/var", O_RDWR | O_TMPFILE, 0600),
                   memfd_create("sparse", 0)};
    void **slots[COUNT(files)];
    off_t blocks[COUNT(files)];
    struct stat status;
    for (int i = 0; i < COUNT(files); i++) {
        REQUIRE(ftruncate(files[i], SIZE) == 0);
        plant(slots[i] = (void **)((char *)map(SIZE, MAP_SHARED, files[i]) + SIZE / 2), i);
        REQUIRE(fstat(files[i], &status) == 0);
        blocks[i] = status.st_blocks;
    }
    churn();
    for (int i = 0; i < COUNT(files); i++) {
        EXPECT(fstat(files[i], &status) == 0 && status.st_blocks == blocks[i]);
        verify(*slots[i], MEDIUM, i, "sparse file");
    }
    return finish();
}
