// neighbours SCENE: live blocks that lie among lost ones behave as they would anywhere else.
#include "../support/bytes.h"
#include "scene.h"

#include <linux/aio_abi.h>
#include <malloc.h>
#include <sys/statvfs.h>
#include <sys/uio.h>

enum { KEPT = 128, KEPT_BYTES = 88 << 10, LOST_BYTES = 400 << 10, READ_WRITE = PROT_READ | PROT_WRITE };
static char *volatile kept[KEPT];

// The neighbours are lost all at once, so that much is waiting to be set aside.
APART void make_neighbours(void) {
    static void *volatile doomed[KEPT];
    peak_limit_mb = 240; // over 60 MB are live at once
    for (int i = 0; i < KEPT; i++) {
        REQUIRE((kept[i] = aligned_alloc(PAGE, KEPT_BYTES)) && (doomed[i] = malloc(LOST_BYTES)));
        memset(kept[i], 0xaa, KEPT_BYTES);
        memset(doomed[i], 0xcc, LOST_BYTES);
    }
    for (int i = 0; i < KEPT; i++)
        doomed[i] = NULL;
}

static void free_and_calloc(void) {
    for (int round = 0; round < 4; round++) {
        make_neighbours();
        for (int i = 0; i < KEPT; i++) {
            lose(LOST_BYTES, 1);
            free(kept[i * 37 % KEPT]);
            kept[i * 37 % KEPT] = NULL;
        }
        malloc_trim(0);
        for (int i = 0; i < KEPT; i++)
            REQUIRE((kept[i] = calloc(1, KEPT_BYTES)) && bytes_are(kept[i], KEPT_BYTES, 0));
    }
}

static void read_directly(void) {
    static struct iocb requests[KEPT], *list[KEPT];
    static struct io_event events[KEPT];
    static _Alignas(PAGE) char data[KEPT_BYTES];
    aio_context_t context = 0;
    int fd = open(argument, O_TMPFILE | O_RDWR | O_DIRECT, 0600);
    skip_unless(fd >= 0 && syscall(SYS_io_setup, KEPT, &context) == 0, "there is no asynchronous direct I/O");
    REQUIRE(write(fd, memset(data, 'D', sizeof data), sizeof data) == sizeof data);
    for (int pass = 0; pass < 48; pass++) {
        if (pass % 16 == 0)
            make_neighbours();
        for (int i = 0; i < KEPT; i++) {
            list[i] = &requests[i];
            requests[i] = (struct iocb){.aio_lio_opcode = IOCB_CMD_PREAD,
                                        .aio_fildes = fd,
                                        .aio_buf = (uintptr_t)memset(kept[i], '-', KEPT_BYTES),
                                        .aio_nbytes = KEPT_BYTES};
        }
        REQUIRE(syscall(SYS_io_submit, context, KEPT, list) == KEPT);
        lose(LOST_BYTES, 6);
        REQUIRE(syscall(SYS_io_getevents, context, KEPT, KEPT, events, NULL) == KEPT);
        for (int i = 0; i < KEPT; i++)
            REQUIRE(events[i].res == KEPT_BYTES && bytes_are(kept[i], KEPT_BYTES, 'D'));
    }
}

static bool advise(char *pages, int advice) {
    return madvise(pages, KEPT_BYTES, advice) == 0;
}

static bool decommit(char *pages) {
    return mprotect(pages, KEPT_BYTES, PROT_NONE) == 0 && advise(pages, MADV_DONTNEED) &&
           mprotect(pages, KEPT_BYTES, READ_WRITE) == 0 && bytes_are(pages, KEPT_BYTES, 0);
}

static bool empty_undumped(char *pages) {
    return advise(pages, MADV_DONTDUMP) && advise(pages, MADV_DONTNEED) && bytes_are(pages, KEPT_BYTES, 0);
}

static bool free_undumped(char *pages) {
    return advise(pages, MADV_DONTDUMP) && advise(pages, MADV_FREE);
}

static bool wipe_undumped(char *pages) {
    if (!advise(pages, MADV_DONTDUMP) || !advise(pages, MADV_WIPEONFORK))
        return false;
    pid_t child = fork();
    if (child == 0)
        _exit(!bytes_are(pages, KEPT_BYTES, 0));
    int status;
    return waitpid(child, &status, 0) == child && status == 0;
}

static bool empty_by_pidfd(char *pages) {
    enum { CALL_PIDFD_OPEN = 434, CALL_PROCESS_MADVISE = 440 };
    int self = (int)syscall(CALL_PIDFD_OPEN, getpid(), 0);
    long done = syscall(CALL_PROCESS_MADVISE, self, &(struct iovec){pages, KEPT_BYTES}, 1, MADV_DONTNEED, 0);
    close(self);
    return done == KEPT_BYTES && bytes_are(pages, KEPT_BYTES, 0);
}

static bool guard_and_unguard(char *pages) {
    enum { GUARD_INSTALL = 102, GUARD_REMOVE };
    return advise(pages, GUARD_INSTALL) && advise(pages, GUARD_REMOVE) && bytes_are(pages, KEPT_BYTES, 0);
}

// A file cannot be made executable if its file system is mounted with noexec.
static bool make_executable(char *pages) {
    return mprotect(pages, KEPT_BYTES, PROT_READ | PROT_EXEC) == 0;
}

static void take_advice(void) {
    static bool (*const ways[])(char *) = {decommit,       empty_undumped,    free_undumped,  wipe_undumped,
                                           empty_by_pidfd, guard_and_unguard, make_executable};
    make_neighbours();
    leak_large(64);
    for (int way = 0; way < COUNT(ways); way++) {
        // What this kernel cannot do to a mapping of the program's own is not asked of a block.
        if (!ways[way](memset(map(KEPT_BYTES, MAP_PRIVATE, -1), 0xaa, KEPT_BYTES)))
            continue;
        for (int i = way; i < KEPT; i += COUNT(ways))
            if (!ways[way](kept[i]))
                fail("way %d of giving advice did not work on a live block", way);
    }
}

// lose_guarded BYTES: each block is lost with a guard page in it, as a coroutine's stack might be.
static void lose_guarded(void) {
    size_t size = (size_t)atol(argument);
    // A small block shares its mapping with others, so it is kept for good.
    peak_limit_mb = size > LARGE ? peak_limit_mb : 320;
    for (size_t lost = 0; lost < 224 * (size_t)MB; lost += size) {
        char *stack = aligned_alloc(PAGE, size);
        REQUIRE(stack && mprotect(memset(stack, 0xcc, size), PAGE, PROT_NONE) == 0);
    }
}

static fsblkcnt_t blocks_free(void) {
    struct statvfs disk;
    REQUIRE(statvfs(argument, &disk) == 0);
    return disk.f_bfree;
}

static void *idle(void *unused) {
    pause();
    return unused;
}

// lock_keys DIRECTORY: keys are locked, and then filled in, just as the disk comes into use. The caller searches it.
static void lock_keys(void) {
    start(idle, NULL);
    for (int round = 0; round < 2; round++) {
        make_neighbours();
        fsblkcnt_t before = blocks_free();
        for (int i = 0; i < 100 && blocks_free() >= before; i++)
            lose(LOST_BYTES, 1);
        for (int i = 0; i < KEPT; i++) {
            skip_unless(mlock(kept[i], PAGE) == 0, "too little memory may be locked");
            strcpy(kept[i], "a locked key");
        }
        leak_large(16);
        for (int i = 0; i < KEPT; i++) {
            explicit_bzero(kept[i], PAGE);
            REQUIRE(munlock(kept[i], PAGE) == 0);
        }
    }
}

int main(int argc, char **argv) {
    const struct scene scenes[] = {SCENE(free_and_calloc), SCENE(read_directly), SCENE(take_advice),
                                   SCENE(lose_guarded), SCENE(lock_keys)};
    return play_scene(argc, argv, scenes, COUNT(scenes));
}
