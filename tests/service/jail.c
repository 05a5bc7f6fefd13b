// A daemon that calls chroot. The argument is a folder for its new root.
#include "scene.h"

#include <sys/stat.h>
#include <sys/syscall.h>

enum { THREADS = 3, HIGHEST_DESCRIPTOR = 2048 };

static void enter(const char *root) {
    skip_unless(chroot(root) == 0, "chroot takes root");
    REQUIRE(chdir("/") == 0);
    become_nobody();
}

static void *hold_block(void *wanted_stage) {
    void *volatile block = make(MEDIUM, 1);
    await((int)(intptr_t)wanted_stage);
    verify(block, MEDIUM, 1, "a thread's stack");
    return NULL;
}

static void lone(const char *root) {
    void **page = map(PAGE, MAP_SHARED, -1);
    *page = make(MEDIUM, 2);
    enter(root);
    void **later = map(PAGE, MAP_PRIVATE, -1);
    *later = make(MEDIUM, 3);
    leak_within_bounds();
    verify(*page, MEDIUM, 2, "shared memory");
    verify(*later, MEDIUM, 3, "a mapping that was made in the jail");
}

// Threads from before the chroot end, and new ones start.
static void threaded(const char *root) {
    pthread_t early = start(hold_block, (void *)1), lasting = start(hold_block, (void *)2), late[THREADS];
    enter(root);
    churn_round();
    advance();
    join(early);
    for (int i = 0; i < THREADS; i++)
        late[i] = start(hold_block, (void *)2);
    leak_within_bounds();
    advance();
    join(lasting);
    for (int i = 0; i < THREADS; i++)
        join(late[i]);
}

// Bits 0 to 54 of an entry in the page tables, which only an administrator may see.
static bool shows_physical_address(int fd) {
    uint64_t entry = 0;
    return pread(fd, &entry, sizeof entry, (uintptr_t)&entry / PAGE * 8) == 8 && (entry >> 63) && (entry << 9);
}

static int count_harmless_descriptors(void) {
    int count = 0;
    struct stat status;
    for (int fd = STDERR_FILENO + 1; fd < HIGHEST_DESCRIPTOR; fd++) {
        if (fstat(fd, &status) != 0)
            continue;
        count++;
        EXPECT(S_ISREG(status.st_mode) && (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY);
        EXPECT(fcntl(fd, F_GETFD) == FD_CLOEXEC && !shows_physical_address(fd));
    }
    return count;
}

static void no_way_out(const char *root) {
    enter(root);
    for (int i = 0; i < 8; i++) // enough for a collection, and for probation to look for a disk
        churn_round();
    int kept = count_harmless_descriptors();
    go_on_in_child();
    EXPECT(count_harmless_descriptors() < kept); // its parent's memory is no longer its business
}

// The test has put false files where /proc would be. A child has no kept files, and so turns to those.
static void forged(const char *root) {
    static void *volatile block;
    enter(root);
    go_on_in_child();
    block = make(MEDIUM, 4);
    for (int i = 0; i < 6; i++)
        churn_round();
    verify(block, MEDIUM, 4, "a global");
}

// It must only do no harm.
static void closes_everything(const char *root) {
    static void *volatile block;
    enter(root);
    for (int fd = STDERR_FILENO + 1; fd < HIGHEST_DESCRIPTOR; fd++)
        if (fcntl(fd, F_GETFD) >= 0)
            REQUIRE(dup2(STDIN_FILENO, fd) == fd);
    block = make(MEDIUM, 5);
    for (int i = 0; i < 6; i++)
        churn_round();
    verify(block, MEDIUM, 5, "a global");
}

int main(int count, char **arguments) {
    (void)count;
    static const struct scene scenes[] = {{"lone", lone},
                                          {"threaded", threaded},
                                          {"no-way-out", no_way_out},
                                          {"forged", forged},
                                          {"closes", closes_everything}};
    return play(scenes, COUNT(scenes), arguments);
}
