// guarantee SCENE: a hidden block keeps its contents throughout its probation, whatever else the program does.
#include "../support/bytes.h"
#include "scene.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>

enum { TABLE_BYTES = 4 * MB, EARLY_MB = 32 }; // what is lost early is never reused, so it would show nothing
static struct disguise disguise;
static uint64_t table;

APART void hide(void *block) {
    disguise = disguise_draw(&(struct dice){1});
    table = conceal(&disguise, block);
}

APART void *new_table(void) {
    void *block = aligned_alloc(PAGE, TABLE_BYTES);
    REQUIRE(block);
    return memset(block, 'T', TABLE_BYTES);
}

APART void hide_table(void) {
    hide(new_table());
}

APART void read_table(void) {
    REQUIRE(bytes_are(reveal(&disguise, table), TABLE_BYTES, 'T'));
}

APART void glance_at_table(void) {
    REQUIRE(((volatile char *)reveal(&disguise, table))[TABLE_BYTES / 2] == 'T');
}

// Before Linux 6.10, overlayfs refuses O_TMPFILE and takes ordinary files.
static void lack_nameless_files(void) {
    struct sock_filter steps[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 0, 3),
                                  BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
                                  BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, O_TMPFILE & ~O_DIRECTORY, 0, 1),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EOPNOTSUPP),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    skip_unless(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
                    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(steps), steps}) == 0,
                "there is no seccomp");
    REQUIRE(execl("/proc/self/exe", "guarantee", "outlast_memory", NULL) == 0);
}

// More is lost than probation would hold with no disk.
static void outlast_memory(void) {
    leak_large(EARLY_MB);
    hide_table();
    leak_large(128);
    read_table();
}

static void lock_all(int flags) {
    skip_unless(mlockall(flags) == 0 &&
                    munmap(map(256 * MB, MAP_SHARED | MAP_NORESERVE, scratch_file(0)), 256 * MB) == 0,
                "too little memory may be locked");
}

static void *volatile in_sight;

APART void hide_what_is_in_sight(void) {
    hide(in_sight);
    in_sight = NULL;
}

// A new mapping is then filled as soon as it is made.
static void lock_the_future(void) {
    in_sight = new_table();
    lock_all(MCL_FUTURE);
    hide_what_is_in_sight();
    leak_large(48);
    read_table();
}

// Locking is no use of what is set aside, and does not bring it back into memory.
static void lock_the_present(void) {
    leak_large(192);
    lock_all(MCL_CURRENT);
    leak_large(16);
    REQUIRE(munlockall() == 0);
    leak_large(32);
}

// For a probation of 64 MB.
static inline __attribute__((always_inline)) void glance_now_and_then(void (*afterwards)(void)) {
    leak_large(EARLY_MB);
    hide_table();
    for (int use = 0; use < 5; use++) {
        leak_large(32);
        glance_at_table();
        afterwards();
    }
    read_table();
}

// The child has none of the page-table entries that showed the read.
static void become_a_daemon(void) {
    int status;
    pid_t child = fork();
    if (child == 0)
        return;
    REQUIRE(waitpid(child, &status, 0) == child);
    _exit(status != 0);
}

static void read_then_fork(void) {
    glance_now_and_then(become_a_daemon);
}

APART void evict_table(void) {
    enum { PAGEOUT = 21 };
    skip_unless(madvise(reveal(&disguise, table), TABLE_BYTES, PAGEOUT) == 0, "there is no MADV_PAGEOUT");
}

static void read_then_evict(void) {
    // A page that has just been read can be evicted only from the processor that read it.
    cpu_set_t one = {0};
    CPU_SET(sched_getcpu(), &one);
    REQUIRE(sched_setaffinity(0, sizeof one, &one) == 0);
    glance_now_and_then(evict_table);
}

// No collection can begin while the heap has a hole, as it does in a child after MADV_DONTFORK.
static void empty_without_collections(void) {
    hide_table();
    leak_large(64);
    REQUIRE(madvise(in_sight = new_table(), PAGE, MADV_DONTFORK) == 0);
    become_a_daemon();
    char *block = reveal(&disguise, table);
    REQUIRE(madvise(block, TABLE_BYTES / 2, MADV_DONTNEED) == 0 && bytes_are(block, TABLE_BYTES / 2, 0));
    REQUIRE(bytes_are(block + TABLE_BYTES / 2, TABLE_BYTES / 2, 'T'));
}

APART void reveal_table(void) {
    in_sight = reveal(&disguise, table);
}

// For a probation of 32 MB, and frequent collections. Nothing is due to end while the table is in sight.
static void hide_again(void) {
    leak_large(12);
    hide_table();
    leak_large(10);
    reveal_table();
    leak_large(16);
    hide_what_is_in_sight();
    leak_large(14);
    reveal_table();
    leak_large(24);
    read_table();
}

struct node {
    struct node *next;
    long number;
    char text[232];
};
enum { NODES = 24 * MB / 256 };

APART void hide_list(void) {
    for (long number = 1; number <= NODES; number++) {
        struct node *node = malloc(sizeof *node);
        REQUIRE(node);
        *node = (struct node){.next = in_sight, .number = number};
        in_sight = node;
    }
    hide_what_is_in_sight();
}

// For a probation of 96 MB. Each page of the list is found only by reading the one before.
static void reveal_a_long_list(void) {
    leak_large(EARLY_MB);
    hide_list();
    leak_large(32);
    in_sight = reveal(&disguise, table);
    leak_large(192);
    const struct node *node = in_sight;
    for (long number = NODES; number > 0; number--, node = node->next)
        REQUIRE(node->number == number);
}

APART void lose_wiped_blocks(void) {
    for (int i = 0; i < 4; i++)
        skip_unless(madvise(new_table(), TABLE_BYTES, MADV_WIPEONFORK) == 0, "there is no MADV_WIPEONFORK");
}

// For a probation of 64 MB. The kernel empties these lost blocks in the child, which is no use of them.
static void be_wiped_by_a_fork(void) {
    int status;
    leak_large(EARLY_MB);
    lose_wiped_blocks();
    leak_large(40);
    if (fork() == 0) {
        leak_large(160);
        _exit(0);
    }
    REQUIRE(wait(&status) > 0 && status == 0);
}

// have_a_core_taken FILE, for a probation of 32 MB. A debugger's reads are not the program's.
static void have_a_core_taken(void) {
    char command[PAGE];
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    leak_large(80);
    snprintf(command, sizeof command, "env -u LD_PRELOAD gcore -o '%s' %d >/dev/null 2>&1", argument, getpid());
    skip_unless(system(command) == 0, "gcore is missing, or may not attach");
    leak_large(160);
    EXPECT(files_mapped().megabytes < 96);
}

int main(int argc, char **argv) {
    const struct scene scenes[] = {SCENE(lack_nameless_files),       SCENE(outlast_memory),    SCENE(lock_the_future),
                                   SCENE(lock_the_present),          SCENE(read_then_fork),    SCENE(read_then_evict),
                                   SCENE(reveal_a_long_list),        SCENE(have_a_core_taken), SCENE(hide_again),
                                   SCENE(empty_without_collections), SCENE(be_wiped_by_a_fork)};
    return play_scene(argc, argv, scenes, COUNT(scenes));
}
