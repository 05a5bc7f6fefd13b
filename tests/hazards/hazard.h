// Tools common to the hazards. Include it first. The usual shape: an APART function stores a block from make() in
// the place under test, churn() forces collections, verify() looks at the block, and main returns finish().
#ifndef GLEANER_TESTS_HAZARDS_HAZARD_H
#define GLEANER_TESTS_HAZARDS_HAZARD_H
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "../port/machine.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

// Keeps a function's pointers out of its caller's frame and registers.
#if __has_attribute(noipa)
#define APART static __attribute__((noipa, unused))
#else
#define APART static __attribute__((noinline, unused))
#endif
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
// EXPECT notes a failure and goes on; REQUIRE stops.
#define EXPECT(truth) ((truth) ? (void)0 : fail("line %d: %s", __LINE__, #truth))
#define REQUIRE(truth) ((truth) ? (void)0 : (fail("line %d: %s (%m)", __LINE__, #truth), _exit(1)))

// Blocks under test have one of these five sizes, all of which churn() asks for again and again.
enum { SMALL = 64, MEDIUM = 1024, PAGE = 4096, LARGE = 65536, GIANT = 3 << 20 };
enum { MB = 1 << 20, PEAK_MB = 128, CHURN_ROUNDS = 32 };
// For what a helper is to do, which may have to wait for a processor or a disk. It is only there to end a hang.
enum { PATIENCE_SECONDS = 30 };

static int failures, stage;
static volatile bool churned __attribute__((unused));

APART void fail(const char *format, ...) {
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (__atomic_fetch_add(&failures, 1, __ATOMIC_SEQ_CST) < 100)
        fprintf(stderr, "%s\n", text);
}

// Ends a program whose subject this system lacks.
APART void skip_unless(bool truth, const char *why) {
    if (!truth) {
        fprintf(stderr, "%s\n", why);
        _exit(77);
    }
}

// Bytes stay within 0x80..0xbf, so no run of them looks like an address, tagged or not.
static inline unsigned char pattern(size_t index, int seed) {
    return 0x80 | ((index * 7 + index / 61 + seed) & 0x3f);
}

APART void fill(void *block, size_t size, int seed) {
    for (size_t i = 0; i < size; i++)
        ((unsigned char *)block)[i] = pattern(i, seed);
}

APART bool intact(const void *block, size_t size, int seed) {
    for (size_t i = 0; i < size; i++)
        if (((const unsigned char *)block)[i] != pattern(i, seed))
            return false;
    return true;
}

// Set for an allocator that reclaims only what is freed. getenv does not work this early.
static bool frees;

static void read_environment(int argc, char **argv, char **envp) {
    (void)argc, (void)argv;
    for (; *envp; envp++)
        frees |= strcmp(*envp, "HAZARD_FREES=1") == 0;
}
__attribute__((section(".preinit_array"), used)) static void (*const first_of_all)(int, char **,
                                                                                   char **) = read_environment;

// Leaks the block, if the allocator is one that should cope with that.
APART void abandon(void *block) {
    if (frees)
        free(block);
}

// Leaks `count` blocks, each overwritten with a byte that no pattern contains.
APART void lose(size_t size, size_t count) {
    while (count--) {
        void *block = malloc(size);
        REQUIRE(block);
        memset(block, 0xcc, size);
        abandon(block);
    }
}

// A filled block. Its lost neighbour keeps the allocator's cursors, and pointers to the next block, off it.
APART void *make(size_t size, int seed) {
    void *block = malloc(size);
    REQUIRE(block);
    fill(block, size, seed);
    lose(size, 1);
    return block;
}

// Frees the block if it still has its pattern, and notes a failure if not.
APART void verify(void *block, size_t size, int seed, const char *place) {
    if (intact(block, size, seed))
        free(block);
    else
        fail("corrupt: %s", place);
}

// Zeroes 32 KB of dead stack and the registers that a call may leave dirty.
APART void scrub(void) {
    machine_scrub();
}

// Leaks 8 MB.
APART void churn_round(void) {
    static const size_t sizes[] = {24, SMALL, 200, MEDIUM, PAGE, LARGE};
    for (int i = 0; i < COUNT(sizes); i++)
        lose(sizes[i], (i == 0 || i == 2 ? MB / 2 : MB) / sizes[i]);
    lose(GIANT, 1);
}

// Leaks 256 MB. Inlined, so that the scrub covers everything below the caller's frame.
static inline __attribute__((always_inline)) void churn(void) {
    scrub();
    for (int i = 0; i < CHURN_ROUNDS; i++)
        churn_round();
}

// A thread body: churns, then sets `churned`.
APART void *churner(void *unused) {
    churn();
    churned = true;
    return unused;
}

APART pthread_t start(void *(*body)(void *), void *argument) {
    pthread_t thread;
    REQUIRE((errno = pthread_create(&thread, NULL, body, argument)) == 0);
    return thread;
}

APART void *join(pthread_t thread) {
    void *result;
    REQUIRE((errno = pthread_join(thread, &result)) == 0);
    return result;
}

// Threads keep in step through one counter. Neither call allocates.
APART void advance(void) {
    __atomic_fetch_add(&stage, 1, __ATOMIC_SEQ_CST);
}

APART void await(int wanted) {
    while (__atomic_load_n(&stage, __ATOMIC_SEQ_CST) < wanted)
        usleep(1000);
}

// A readable and writable mapping: of the file, or anonymous if `fd` is -1.
APART void *map(size_t size, int flags, int fd) {
    void *area = mmap(NULL, size, PROT_READ | PROT_WRITE, flags | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);
    REQUIRE(area != MAP_FAILED);
    return area;
}

// A nameless file of zeroes.
APART int scratch_file(size_t size) {
    FILE *file = tmpfile();
    REQUIRE(file);
    int fd = dup(fileno(file));
    REQUIRE(fd >= 0 && fclose(file) == 0 && ftruncate(fd, size) == 0);
    return fd;
}

// Mounts an empty tmpfs, which only this process sees. It must have one thread.
APART void mount_memory(const char *place) {
    char users[32], groups[32];
    snprintf(users, sizeof users, "0 %u 1", getuid());
    snprintf(groups, sizeof groups, "0 %u 1", getgid());
    bool apart = unshare(CLONE_NEWNS) == 0;
    if (!apart && (apart = unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0)) {
        dprintf(open("/proc/self/setgroups", O_WRONLY), "deny");
        dprintf(open("/proc/self/uid_map", O_WRONLY), "%s", users);
        dprintf(open("/proc/self/gid_map", O_WRONLY), "%s", groups);
    }
    skip_unless(apart && mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0 &&
                    mount("none", place, "tmpfs", 0, NULL) == 0,
                "a private tmpfs cannot be mounted");
}

APART double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec / 1e9;
}

APART long peak_mb(void) {
    struct rusage usage;
    REQUIRE(getrusage(RUSAGE_SELF, &usage) == 0);
    return usage.ru_maxrss / 1024;
}

APART void expect_peak_under(long limit_mb) {
    if (peak_mb() >= limit_mb)
        fail("peak RSS %ld MB, limit %ld MB", peak_mb(), limit_mb);
}

// The exit status. The line on stdout tells a finished program from one that something ended early with status 0.
APART int finish_under(long limit_mb) {
    expect_peak_under(limit_mb);
    REQUIRE(write(STDOUT_FILENO, "finished\n", 9) == 9);
    return failures != 0;
}

APART int finish(void) {
    return finish_under(PEAK_MB);
}

#endif
