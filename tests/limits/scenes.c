// Programs that are run under a limit. The argument names one.
#include "scene.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

enum { WORKERS = 8, NOBODY = 65534, CANNOT_SET_UP = 77 };

static _Noreturn void skip(const char *why) {
    fprintf(stderr, "%s\n", why);
    _exit(CANNOT_SET_UP);
}

// As after a change of user, so that what is lost cannot go to the disk.
static void keep_off_the_disk(void) {
    REQUIRE(prctl(PR_SET_DUMPABLE, 0) == 0);
}

static void await_children(int count) {
    for (int status; count > 0; count--)
        REQUIRE(wait(&status) > 0 && status == 0);
}

static void leak_beside_live_data(void) {
    struct record *live = load(MB);
    lose(64 * MB);
    check(live);
}

static void leak_as_the_limit_falls(void) {
    keep_off_the_disk();
    lose(8 * MB);
    FILE *limit = fopen(getenv("LIMIT_FILE"), "w");
    REQUIRE(limit && fprintf(limit, "%zu\n", 32 * MB) > 0 && fclose(limit) == 0);
    usleep(150000);
    leak_beside_live_data();
}

static void leak_in_many_workers(void) {
    keep_off_the_disk();
    for (int i = 0; i < WORKERS; i++) {
        if (fork() == 0) {
            leak_beside_live_data();
            _exit(0);
        }
    }
    await_children(WORKERS);
}

static void lose_big_buffers(void) {
    const size_t size = 40 * MB;
    for (int i = 1; i <= 8; i++) {
        char *next = malloc(size), *last = latest;
        REQUIRE(next && (!last || (last[0] == i - 1 && last[size - 1] == i - 1)));
        latest = memset(next, i, size);
    }
}

static void lose_big_buffers_in_memory(void) {
    keep_off_the_disk();
    lose_big_buffers();
}

static void *lose_later(void *unused) {
    usleep(100000);
    lose(160 * MB);
    return unused;
}

static void lose_after_main_has_ended(void) {
    keep_off_the_disk();
    REQUIRE(pthread_create(&(pthread_t){0}, NULL, lose_later, NULL) == 0);
    pthread_exit(NULL);
}

static void grow_beside_cache(void) {
    static char zeroes[MB];
    int file = open(".", O_TMPFILE | O_RDWR, 0600);
    if (file < 0)
        skip("no nameless file can be made");
    for (int i = 0; i < 96; i++)
        REQUIRE(write(file, zeroes, MB) == MB && (i % 8 || fdatasync(file) == 0));
    // As a database would have it.
    const volatile char *mapped = mmap(NULL, 96 * MB, PROT_READ, MAP_SHARED, file, 0);
    for (size_t at = 0; at < 96 * MB; at += 4096)
        REQUIRE(mapped[at] == 0);
    check(load(20 * MB));
}

static size_t private_bytes(void) {
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    char line[200];
    while (file && fgets(line, sizeof line, file))
        if (strncmp(line, "Private_Dirty:", strlen("Private_Dirty:")) == 0)
            return strtoul(strchr(line, ' '), NULL, 10) << 10;
    skip("the kernel has no smaps_rollup");
}

// The worker writes to one page in many, as reference counts would, and prints what its collections then cost it.
static void collect_in_a_worker(void) {
    struct record *shared = load(192 * MB);
    if (fork() == 0) {
        size_t before = private_bytes(), written = 0;
        struct record *own = load(64 * MB);
        for (struct record *record = shared; record; record = record->next)
            if (record->number % 16384 == 0)
                record->uses++, written += 4096;
        // Until the copy has gone, and the steps that follow its mark have been taken.
        for (int quiet = 0; quiet < 50; usleep(1000)) {
            free(latest = malloc(MB / 8));
            quiet = waitid(P_ALL, 0, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT | __WALL) == 0 ? 0 : quiet + 1;
        }
        check(shared);
        check(own);
        printf("%zu\n", private_bytes() - before - written - 64 * MB);
        exit(0);
    }
    await_children(1);
}

static void lock_all_memory(void) {
    if (setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){8 * MB, 8 * MB}) != 0 || (getuid() == 0 && setuid(NOBODY) != 0))
        skip("the usual limit on locked memory cannot be set");
    struct record *early = load(MB / 8);
    int result = mlockall(MCL_CURRENT | MCL_FUTURE);
    // To be over the limit would be ENOMEM.
    if (result != 0 && errno == EPERM)
        skip("mlockall is forbidden");
    REQUIRE(result == 0);
    check(load(3 * MB));
    check(early);
    // Nothing that is handed out is left unlocked, so the limit is reached, but only while it applies.
    size_t more = 0;
    for (char *block; (block = malloc(1000)); more += 1000) {
        *(void **)block = latest;
        latest = block;
        REQUIRE(more < 8 * MB);
    }
    REQUIRE(munlockall() == 0 && (latest = malloc(16 * MB)));
    check(load(16 * MB));
}

#define SCENE(name)                                                                                                    \
    { #name, name }
static const struct {
    const char *name;
    void (*play)(void);
} scenes[] = {
    SCENE(leak_as_the_limit_falls), SCENE(leak_in_many_workers),
    SCENE(lose_big_buffers),        SCENE(lose_big_buffers_in_memory),
    SCENE(grow_beside_cache),       SCENE(collect_in_a_worker),
    SCENE(lock_all_memory),         SCENE(lose_after_main_has_ended),
};

int main(int argc, char **argv) {
    for (size_t i = 0; argc == 2 && i < sizeof scenes / sizeof *scenes; i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            return 0;
        }
    }
    return 2;
}
