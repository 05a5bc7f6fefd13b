// disks SCENE [ARGUMENT]: a program that hides no pointer leaks while things happen to the disk, or to its right to it.
#include "scene.h"

#include <linux/fs.h>
#include <linux/major.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>

// Blocks of all ages share pages, so that there is much for the end of a probation to keep.
APART void serve_requests(int count) {
    static char *volatile slots[4000];
    static struct dice dice;
    while (count--) {
        size_t size = 1 + dice_below(&dice, 8000), slot = dice_below(&dice, 10 * COUNT(slots));
        char *block = malloc(size);
        REQUIRE(block);
        memset(block, 0xcc, size);
        if (slot < COUNT(slots) && dice_one_in(&dice, 2))
            free(slots[slot]);
        if (slot < COUNT(slots))
            slots[slot] = block;
    }
}

// Addresses of lost blocks, which the program never uses. A hash or a counter can come to equal one by chance.
static volatile uintptr_t numbers[64];

APART void note_numbers(void) {
    for (int i = 0; i < COUNT(numbers); i++) {
        void *block = malloc(4 * LARGE);
        REQUIRE(block);
        numbers[i] = ~(uintptr_t)memset(block, 0xcc, 4 * LARGE);
    }
}

static const char *text_of(const char *path, char *text, size_t room) {
    int file = open(path, O_RDONLY);
    ssize_t size = read(file, text, room - 1);
    close(file);
    text[size > 0 ? size : 0] = '\0';
    return text;
}

// Running, or waiting for a processor or a disk.
static bool has_busy_helper(void) {
    char children[256], path[64], stat[256];
    text_of("/proc/thread-self/children", children, sizeof children);
    for (char *rest = children, *child; (child = strsep(&rest, " ")) && *child;) {
        snprintf(path, sizeof path, "/proc/%s/stat", child);
        const char *name_end = strrchr(text_of(path, stat, sizeof stat), ')');
        if (name_end && (name_end[2] == 'R' || name_end[2] == 'D'))
            return true;
    }
    return false;
}

// outlive_failure COMMAND: the command makes the disk fail.
static void outlive_failure(void) {
    serve_requests(20000);
    note_numbers();
    serve_requests(8000);
    REQUIRE(files_come_to_exceed(16));
    skip_unless(system(argument) == 0, "the disk cannot be made to fail");
    for (int i = 0; i < COUNT(numbers); i++)
        numbers[i] = ~numbers[i];
    // No probation ends while a helper follows the numbers, so the peak would depend on when that gets a processor.
    for (int i = 0; i < 60; i++) {
        serve_requests(500);
        for (double end = seconds() + PATIENCE_SECONDS; has_busy_helper() && seconds() < end;)
            usleep(1000);
    }
    peak_limit_mb = 200;
}

// The child freezes the disk when it is told to. It thaws it when the program has finished, or has not for a long time.
static void freeze_on_request(int requests) {
    enum { PATIENCE_MS = 20000 };
    int disk = open(argument, O_RDONLY | O_DIRECTORY);
    // No disk but the test's own may be frozen.
    struct stat status;
    REQUIRE(fstat(disk, &status) == 0 && major(status.st_dev) == LOOP_MAJOR);
    if (read(requests, &(char){0}, 1) != 1 || ioctl(disk, FIFREEZE, 0) != 0)
        _exit(77);
    bool finished = write(requests, "", 1) == 1 && poll(&(struct pollfd){requests, POLLIN, 0}, 1, PATIENCE_MS) == 1;
    _exit(ioctl(disk, FITHAW, 0) != 0 || !finished);
}

static void outlast_freezing_after(int megabytes) {
    int ends[2], status;
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    pid_t freezer = fork();
    close(ends[freezer != 0]);
    if (freezer == 0)
        freeze_on_request(ends[1]);
    leak_large(megabytes);
    skip_unless(write(ends[0], "", 1) == 1 && read(ends[0], &(char){0}, 1) == 1, "the disk cannot be frozen");
    leak_large(128);
    peak_limit_mb = 224; // what is lost meanwhile waits in memory for the disk
    shutdown(ends[0], SHUT_WR);
    REQUIRE(waitpid(freezer, &status, 0) == freezer);
    if (status)
        fail("the program waited until the disk was thawed");
}

// These two take the directory. In the second, probation ends for files that are on the frozen disk.
static void start_frozen(void) {
    outlast_freezing_after(0);
}

static void freeze_half_way(void) {
    outlast_freezing_after(64);
}

static struct statvfs state_of_disk(void) {
    struct statvfs disk;
    REQUIRE(statvfs(argument, &disk) == 0);
    return disk;
}

// spare_memory DIRECTORY: the files of the probation directory are really kept in this tmpfs.
static void spare_memory(void) {
    leak_large(128);
    struct statvfs memory = state_of_disk();
    EXPECT((memory.f_blocks - memory.f_bfree) * memory.f_frsize < 16 * (size_t)MB);
}

// share_the_disk DIRECTORY: together the processes lose more than it holds. None ends until all have looked at it.
static void share_the_disk(void) {
    enum { PROCESSES = 8 };
    pthread_barrier_t *barrier = map(PAGE, MAP_SHARED, -1);
    pthread_barrierattr_t shared;
    pthread_barrierattr_init(&shared);
    pthread_barrierattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
    REQUIRE(pthread_barrier_init(barrier, &shared, PROCESSES) == 0);
    for (int i = 0; i < PROCESSES; i++) {
        if (fork() != 0)
            continue;
        for (int step = 0; step < 8; step++) {
            leak_large(4);
            pthread_barrier_wait(barrier);
        }
        struct statvfs disk = state_of_disk();
        if (i == 0 && (disk.f_bavail < disk.f_blocks / 10 || disk.f_bavail > disk.f_blocks * 3 / 4))
            fail("%lu of %lu blocks are free", (unsigned long)disk.f_bavail, (unsigned long)disk.f_blocks);
        pthread_barrier_wait(barrier);
        _exit(failures);
    }
    for (int i = 0, status; i < PROCESSES; i++)
        EXPECT(wait(&status) > 0 && status == 0);
}

// These two take whether files are expected: yes or no.
static void leak_undumpable(void) {
    REQUIRE(prctl(PR_SET_DUMPABLE, 0) == 0);
    leak_large(96);
    EXPECT(strcmp(argument, "yes") == 0 ? files_come_to_exceed(48) : files_mapped().megabytes == 0);
    EXPECT(prctl(PR_GET_DUMPABLE) == 0);
}

static void leak_as_nobody(void) {
    enum { NOBODY = 65534 };
    skip_unless(setgid(NOBODY) == 0 && setuid(NOBODY) == 0, "the user cannot be changed");
    leak_undumpable();
}

// Its children would be in another namespace, so no helper can be started to write, or to follow the numbers.
static void lose_helpers_with_numbers_in_sight(void) {
    leak_large(24);
    note_numbers();
    leak_large(32);
    REQUIRE(files_come_to_exceed(16));
    for (int i = 0; i < COUNT(numbers); i++)
        numbers[i] = ~numbers[i];
    skip_unless(unshare(CLONE_NEWPID) == 0, "no namespace can be made");
}

static void lose_helpers(void) {
    lose_helpers_with_numbers_in_sight();
    leak_large(224);
}

// The disk takes over four seconds to give back what the numbers lead to.
static void lose_helpers_on_slow_disk(void) {
    lose_helpers_with_numbers_in_sight();
    double longest = 0;
    for (int i = 0; i < 200 && longest < 0.25; i++) {
        double began = seconds();
        lose(MB / 10, 1);
        longest = seconds() - began;
    }
    if (longest > 2)
        fail("malloc took %.1f s", longest);
}

static void just_leak(void) {
    leak_large(atoi(argument));
}

int main(int argc, char **argv) {
    const struct scene scenes[] = {SCENE(outlive_failure), SCENE(start_frozen),   SCENE(freeze_half_way),
                                   SCENE(spare_memory),    SCENE(share_the_disk), SCENE(leak_undumpable),
                                   SCENE(leak_as_nobody),  SCENE(lose_helpers),   SCENE(lose_helpers_on_slow_disk),
                                   SCENE(just_leak)};
    return play_scene(argc, argv, scenes, COUNT(scenes));
}
