// A daemon forks, closes every descriptor, opens its own in their place, and goes on changing its old tables.
// Blocks survive when stored in long-lived memory at any of these stages, by the program or by the kernel, and nothing
// touches the daemon's descriptors.
#include "hazard.h"
#include <sys/stat.h>

enum { TABLES = 5, BIG = 8 * MB, STAGES = 4, FIRST_OWN = 3, LAST_OWN = 1023 };
static const char *const names[TABLES] = {"small block", "large block", "large mapping", "large global",
                                          "moved mapping"};
static void *global[BIG / sizeof(void *)];
static void **tables[TABLES];

// Each stage has a page to itself, where the table is large enough.
static void **slot(int table, int stage) {
    return &tables[table][table ? stage * 16 * PAGE / sizeof(void *) : (size_t)stage];
}

APART void plant(int stage) {
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    for (int table = 0; table < TABLES; table++) {
        void *block = make(MEDIUM, stage + table);
        if ((stage + table) % 2)
            *slot(table, stage) = block;
        else
            REQUIRE(write(ends[1], &block, sizeof block) > 0 && read(ends[0], slot(table, stage), sizeof block) > 0);
    }
    close(ends[0]), close(ends[1]);
}

static void plant_and_churn(int stage) {
    plant(stage);
    scrub();
    for (int i = 0; i < CHURN_ROUNDS / 2; i++)
        churn_round();
}

static void *touched(void *area) {
    REQUIRE(area);
    return memset(area, 0, BIG);
}

int main(void) {
    tables[0] = calloc(1, SMALL);
    tables[1] = touched(malloc(BIG));
    tables[2] = touched(map(BIG, MAP_PRIVATE, -1));
    tables[3] = touched(global);
    tables[4] = touched(map(BIG, MAP_PRIVATE, -1));
    plant_and_churn(0);
    REQUIRE((tables[4] = mremap(tables[4], BIG, BIG, MREMAP_MAYMOVE | MREMAP_FIXED, map(BIG, MAP_PRIVATE, -1))) !=
            MAP_FAILED);
    plant_and_churn(1);
    int status;
    pid_t child = fork();
    if (child != 0)
        return waitpid(child, &status, 0) != child || status != 0;
    plant_and_churn(2);

    closefrom(FIRST_OWN);
    int file = scratch_file(0), last = FIRST_OWN;
    // Two numbers are left free at the bottom, and some at the top, so that other files can still be opened.
    for (int fd = file + 3; fd < LAST_OWN - 4 && dup2(file, fd) == fd; fd++)
        last = fd;
    plant_and_churn(3);
    struct stat own, found;
    REQUIRE(fstat(file, &own) == 0 && own.st_size == 0);
    for (int fd = file + 3; fd <= last; fd++)
        EXPECT(fstat(fd, &found) == 0 && found.st_ino == own.st_ino);
    for (int stage = 0; stage < STAGES; stage++)
        for (int table = 0; table < TABLES; table++)
            verify(*slot(table, stage), MEDIUM, stage + table, names[table]);
    // The tables are live, and the heap may grow by as much again while a copy marks them.
    return finish_under(PEAK_MB + 2 * (TABLES - 1) * (BIG / MB));
}
