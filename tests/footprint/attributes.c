// attributes NAME: what a program does to the mapping of a big block ends when it is freed, and survives realloc.
#include "smaps.h"

#include <malloc.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/syscall.h>
#include <unistd.h>

static int lock(void *block, size_t size) {
    return mlock(block, size);
}

static int lock_on_fault(void *block, size_t size) {
    return mlock2(block, size, MLOCK_ONFAULT);
}

static int lock_by_number(void *block, size_t size) {
    return (int)syscall(SYS_mlock, block, size);
}

static int keep_from_children(void *block, size_t size) {
    return madvise(block, size, MADV_DONTFORK);
}

static int wipe_in_children(void *block, size_t size) {
    return (int)syscall(SYS_madvise, block, size, MADV_WIPEONFORK);
}

static int keep_from_dumps(void *block, size_t size) {
    return madvise(block, size, MADV_DONTDUMP);
}

static int read_at_random(void *block, size_t size) {
    return posix_madvise(block, size, POSIX_MADV_RANDOM);
}

static int make_executable(void *block, size_t size) {
    return mprotect(block, size, PROT_READ | PROT_WRITE | PROT_EXEC);
}

static int give_key(void *block, size_t size) {
    static int key;
    if (!key)
        key = pkey_alloc(0, 0);
    return key == 1 ? pkey_mprotect(block, size, PROT_READ | PROT_WRITE, 1) : -1;
}

static int map_over(void *block, size_t size) {
    return mmap(block, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != block;
}

static int move_over(void *block, size_t size) {
    void *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    return mremap(shared, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, block) != block;
}

static int attach_over(void *block, size_t size) {
    int segment = shmget(IPC_PRIVATE, size, 0600);
    void *attached = shmat(segment, block, SHM_REMAP);
    shmctl(segment, IPC_RMID, NULL);
    return attached != block;
}

static const struct attribute {
    const char *name;
    int (*apply)(void *block, size_t size);
    const char *shown; // in smaps
    bool survives;
    size_t size;
} attributes[] = {
    // Small enough for the usual limit on locked memory.
    {"mlock", lock, " lo ", true, MB},
    {"mlock2", lock_on_fault, " lo ", true, MB},
    {"syscall-mlock", lock_by_number, " lo ", true, MB},
    // Big enough to lie in chunks with and without huge pages, which are different mappings.
    {"dontfork", keep_from_children, " dc ", true, 16 * MB},
    {"wipeonfork", wipe_in_children, " wf ", true, MB},
    {"dontdump", keep_from_dumps, " dd ", true, 16 * MB},
    {"random", read_at_random, " rr ", true, MB},
    {"executable", make_executable, " rwxp ", true, MB},
    {"key", give_key, "ProtectionKey:         1", true, MB},
    {"mmap", map_over, " rw-s ", false, 6 * MB},
    {"mremap", move_over, " rw-s ", false, MB},
    {"shmat", attach_over, " rw-s ", false, MB},
};

static char *altered_block(const struct attribute *attribute, size_t altered) {
    char *block = valloc(attribute->size);
    if (attribute->apply(block, altered) != 0)
        exit(SKIPPED);
    EXPECT(bytes_showing(attribute->shown, (uintptr_t)block, attribute->size) == altered);
    return memset(block, 'k', attribute->size);
}

static void check(const struct attribute *attribute) {
    const size_t size = attribute->size;
    const size_t others = bytes_showing(attribute->shown, 0, SIZE_MAX);
    for (int whole = 0; whole <= 1; whole++) {
        free(altered_block(attribute, whole ? size : PAGE));
        EXPECT(bytes_showing(attribute->shown, 0, SIZE_MAX) == others);

        char *grown = realloc(altered_block(attribute, whole ? size : PAGE), 2 * size);
        EXPECT(grown && grown[0] == 'k' && memcmp(grown, grown + 1, size - 1) == 0);
        memset(grown, 'g', 2 * size);
        if (whole && attribute->survives)
            EXPECT(bytes_showing(attribute->shown, (uintptr_t)grown, 2 * size) == 2 * size);
        char *shrunk = realloc(grown, size / 2);
        EXPECT(bytes_showing(attribute->shown, 0, SIZE_MAX) <= others + size / 2 + 8 * PAGE);
        free(shrunk);
        EXPECT(bytes_showing(attribute->shown, 0, SIZE_MAX) == others);
    }
    char *cleared = calloc(1, 4 * size);
    EXPECT(cleared[0] == 0 && memcmp(cleared, cleared + 1, 4 * size - 1) == 0);
    free(cleared);
}

int main(int argc, char **argv) {
    for (size_t i = 0; i < sizeof attributes / sizeof *attributes; i++) {
        if (argc < 2) {
            puts(attributes[i].name);
        } else if (strcmp(argv[1], attributes[i].name) == 0) {
            check(&attributes[i]);
            return 0;
        }
    }
    return argc >= 2;
}
