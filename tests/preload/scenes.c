// scenes NAME: one small scene for each promise of the preload's modes and limits. Status 0 means that it held.
#include "../hazards/hazard.h"
#include <linux/userfaultfd.h>
#include <malloc.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>

enum { BLOCKS = 1000, CANNOT_SET_UP = 77 };

static void leak(void) {
    churn();
}

static void leak_then_fork(void) {
    churn();
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    REQUIRE(child > 0 && waitpid(child, NULL, 0) == child);
}

static void leak_beside_live_data(void) {
    void **live = NULL;
    for (int i = 0; i < 30 * MB / SMALL; i++) {
        void **node = malloc(SMALL);
        REQUIRE(node);
        *node = live;
        live = node;
    }
    for (int i = 0; i < 2048 / 8; i++)
        churn_round();
    int length = 0;
    for (; live; live = *live)
        length++;
    EXPECT(length == 30 * MB / SMALL);
    expect_peak_under(160);
}

static void use_after_free(void) {
    static void *dangling[BLOCKS];
    for (int i = 0; i < BLOCKS; i++)
        dangling[i] = make(i % 100 ? SMALL : LARGE, i);
    for (int i = 0; i < BLOCKS; i++)
        i % 2 ? free(dangling[i]) : free(realloc(dangling[i], 2 * LARGE));
    churn();
    for (int i = 0; i < BLOCKS; i++)
        EXPECT(intact(dangling[i], i % 100 ? SMALL : LARGE, i));
    expect_peak_under(PEAK_MB);
}

// Writes to freed blocks the kind of address that would mislead a free list kept inside them.
static void damage_freed_blocks(void) {
    static char *blocks[BLOCKS], target[SMALL];
    for (int i = 0; i < BLOCKS; i++)
        blocks[i] = malloc(SMALL);
    for (int i = 0; i < BLOCKS; i += 2)
        free(blocks[i]);
    for (int i = 1; i < BLOCKS; i += 2)
        fill(blocks[i], SMALL, i);
    for (int i = 0; i < BLOCKS; i += 2)
        for (size_t word = 0; word < SMALL / sizeof(char *); word++)
            ((char *volatile *)blocks[i])[word] = i % 4 ? target : blocks[i + 1];
    for (int i = 0; i < 2 * BLOCKS; i++) {
        char *block = malloc(SMALL);
        REQUIRE(block && malloc_usable_size(block) >= SMALL);
        memset(block, 0xcc, SMALL);
    }
    for (int i = 1; i < BLOCKS; i += 2)
        EXPECT(intact(blocks[i], SMALL, i));
    EXPECT(target[0] == 0);
}

static volatile uintptr_t hidden[3];

APART void hide(void) {
    for (int i = 0; i < COUNT(hidden); i++)
        hidden[i] = ~(uintptr_t)make(MEDIUM, i);
}

APART void reveal(int i) {
    verify((void *)~hidden[i], MEDIUM, i, "hidden block");
}

// Under GLEANER_STRESS=1M each large request brings exactly one collection.
APART void collect(int times) {
    while (times--)
        free(malloc(MB));
}

static void hide_briefly(void) {
    hide();
    scrub();
    collect(1);
    reveal(0), reveal(1);
    scrub();
    collect(4);
    lose(MEDIUM, BLOCKS);
    reveal(2);
}

static void hide_for_long(void) {
    hide();
    scrub();
    collect(4);
    lose(MEDIUM, BLOCKS);
    reveal(0);
}

// Returns how much could be had.
APART size_t exhaust(size_t size) {
    void **all = NULL, **block;
    size_t total = 0;
    for (errno = 0; (block = malloc(size)); total += size) {
        *block = all;
        all = block;
    }
    EXPECT(errno == ENOMEM);
    EXPECT(!realloc(all, 16 * GIANT) && !calloc(16, GIANT) && !aligned_alloc(PAGE, 16 * GIANT));
    for (; all; all = block) {
        block = *all;
        *all = NULL;
        free(all);
    }
    return total;
}

// For a limit of 32 MB or a little more.
static void reach_limit(void) {
    void *volatile kept = make(MEDIUM, 1);
    static const size_t sizes[] = {200, LARGE, MEDIUM};
    for (int i = 0; i < COUNT(sizes); i++) {
        size_t total = exhaust(sizes[i]);
        if (total < 12 * MB || total > 48 * MB)
            fail("%zu MB in blocks of %zu", total / MB, sizes[i]);
        scrub();
        for (int round = 0; round < 8; round++)
            churn_round();
    }
    verify(kept, MEDIUM, 1, "local");
}

static void reach_address_limit(void) {
    FILE *file = fopen("/proc/self/statm", "r");
    rlim_t pages;
    REQUIRE(file && fscanf(file, "%lu", &pages) == 1 && fclose(file) == 0);
    rlim_t limit = pages * PAGE + 40 * MB;
    REQUIRE(setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}) == 0);
    reach_limit();
}

// The limit is a file in a mount namespace of this process's own.
static void leak_in_small_cgroup(void) {
    if ((unshare(CLONE_NEWNS) != 0 && unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) ||
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mount("none", "/sys/fs/cgroup", "tmpfs", 0, NULL) != 0)
        _exit(CANNOT_SET_UP);
    if (mkdir("/sys/fs/cgroup/memory", 0700) != 0)
        _exit(CANNOT_SET_UP);
    static const char *const either_version[] = {"/sys/fs/cgroup/memory.max",
                                                 "/sys/fs/cgroup/memory/memory.limit_in_bytes"};
    for (int i = 0; i < COUNT(either_version); i++) {
        FILE *limit = fopen(either_version[i], "w");
        REQUIRE(limit && fprintf(limit, "%d\n", 16 * MB) > 0 && fclose(limit) == 0);
    }
    lose(MEDIUM, 128 * MB / MEDIUM);
}

// Fails in quarantine, and under a small limit.
static void act_privileged(void) {
    if (!getauxval(AT_SECURE))
        _exit(CANNOT_SET_UP);
    EXPECT(malloc(64 * MB));
    churn();
    expect_peak_under(PEAK_MB);
}

// Nobody answers the faults, so reading the block's missing pages would wait for ever.
static void supply_pages(void) {
    char *volatile block = aligned_alloc(PAGE, GIANT);
    int fd = (int)syscall(SYS_userfaultfd, UFFD_USER_MODE_ONLY);
    if (fd < 0 || ioctl(fd, UFFDIO_API, &(struct uffdio_api){.api = UFFD_API}) != 0)
        _exit(CANNOT_SET_UP);
    fill(block, GIANT, 1);
    struct uffdio_register request = {.range = {(uintptr_t)block, GIANT}, .mode = UFFDIO_REGISTER_MODE_MISSING};
    REQUIRE(ioctl(fd, UFFDIO_REGISTER, &request) == 0 && madvise(block + PAGE, PAGE, MADV_DONTNEED) == 0);
    lose(LARGE, 64);
    EXPECT(intact(block, PAGE, 1));
}

static void write_once(void) {
    EXPECT(write(STDOUT_FILENO, "own\n", 4) == 4);
}

#define SCENE(name)                                                                                                    \
    { #name, name }
static const struct {
    const char *name;
    void (*play)(void);
} scenes[] = {
    SCENE(leak),
    SCENE(leak_then_fork),
    SCENE(leak_beside_live_data),
    SCENE(use_after_free),
    SCENE(damage_freed_blocks),
    SCENE(hide_briefly),
    SCENE(hide_for_long),
    SCENE(reach_limit),
    SCENE(reach_address_limit),
    SCENE(leak_in_small_cgroup),
    SCENE(act_privileged),
    SCENE(supply_pages),
    SCENE(write_once),
};

int main(int argc, char **argv) {
    for (int i = 0; argc == 2 && i < COUNT(scenes); i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            return failures != 0;
        }
    }
    return 2;
}
