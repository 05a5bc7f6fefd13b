// scenes NAME: programs whose memory and mappings must stay in proportion to what they use.
#include "smaps.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>

static char *volatile blocks[1 << 16];

static size_t kilobytes(const char *key) {
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    EXPECT(file);
    char line[256];
    size_t found = 0;
    while (fgets(line, sizeof line, file))
        if (strncmp(line, key, strlen(key)) == 0)
            found = strtoul(line + strlen(key), NULL, 10);
    fclose(file);
    return found;
}

static size_t resident(void) {
    return kilobytes("Anonymous:") << 10;
}

static void need_huge_pages(void) {
    char *region = mmap(NULL, 4 * MB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    region[2 * MB] = 1;
    // Where the kernel gives them unasked, glibc's sparse buffers are resident too.
    if (kilobytes("AnonHugePages:") || madvise(region, 4 * MB, MADV_HUGEPAGE) != 0)
        exit(SKIPPED);
    munmap(region, 4 * MB);
}

// Buffers are used from their start, and stacks from their end.
static void sparse_buffers(void) {
    need_huge_pages();
    size_t count = 0;
    for (size_t size = 40000; size < 40 * MB; size *= 3) {
        for (size_t i = 0; i < 100; i++, count++) {
            EXPECT((blocks[count] = malloc(size)));
            blocks[count][i % 2 ? size - 1 : 0] = 1;
        }
    }
    EXPECT(resident() < 24 * MB);
}

static void dense_heap(void) {
    need_huge_pages();
    const size_t sizes[] = {600, 20000, MB, 40 * MB};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        size_t before = bytes_showing(" hg", 0, SIZE_MAX);
        for (size_t filled = 0; filled < 40 * MB; filled += sizes[i]) {
            char **block = memset(malloc(sizes[i]), 1, sizes[i]);
            *block = blocks[0];
            blocks[0] = (char *)block;
        }
        EXPECT(bytes_showing(" hg", 0, SIZE_MAX) >= before + 28 * MB);
    }
}

static void *hold_a_few(void *barrier) {
    void *volatile held[20];
    for (size_t i = 0; i < 20; i++)
        held[i] = memset(malloc(16 * i + 8), 1, 16 * i + 8);
    pthread_barrier_wait(barrier);
    pthread_barrier_wait(barrier);
    return held[0];
}

static void many_threads(void) {
    enum { THREADS = 300 };
    pthread_t threads[THREADS];
    pthread_barrier_t barrier;
    pthread_attr_t small_stack;
    pthread_attr_init(&small_stack);
    pthread_attr_setstacksize(&small_stack, MB / 4);
    pthread_barrier_init(&barrier, NULL, THREADS + 1);
    for (size_t i = 0; i < THREADS; i++)
        EXPECT(pthread_create(&threads[i], &small_stack, hold_a_few, &barrier) == 0);
    pthread_barrier_wait(&barrier);
    // One page for each thread and size would come to 23 MB.
    EXPECT(resident() < 16 * MB);
    pthread_barrier_wait(&barrier);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

static void resize_and_check(size_t count, int rounds) {
    static size_t sizes[sizeof blocks / sizeof *blocks];
    for (int round = 0; round < rounds; round++) {
        size_t i = (size_t)random() % count, size = 4 * MB + (size_t)random() % (8 * MB), at = 0;
        char *resized = realloc(blocks[i], size);
        if (!resized)
            continue;
        for (; at < size && at < sizes[i]; at += MB)
            EXPECT(resized[at] == (char)(i + at / MB));
        for (; at < size; at += MB)
            resized[at] = (char)(i + at / MB);
        blocks[i] = resized;
        sizes[i] = size;
    }
    for (size_t i = 0; i < count; i++)
        EXPECT(blocks[i]);
}

static void moved_buffers(void) {
    enum { COUNT = 100 };
    size_t before = count_mappings();
    resize_and_check(COUNT, 3000);
    EXPECT(count_mappings() < before + 6 * (size_t)COUNT);
    EXPECT(resident() < 100 * MB);
    for (size_t i = 0; i < COUNT; i++)
        free(blocks[i]);
    EXPECT(count_mappings() < before + 3 * (size_t)COUNT);
}

// glibc copies it, as its header is in a page that can be written, and so in another mapping.
static void read_only_buffer(void) {
    char *buffer = memset(aligned_alloc(PAGE, MB), 'k', MB);
    EXPECT(mprotect(buffer, MB, PROT_READ) == 0);
    buffer = realloc(buffer, 2 * MB);
    EXPECT(buffer && buffer[0] == 'k' && buffer[MB - 1] == 'k');
    blocks[0] = memset(buffer, 'g', 2 * MB);
}

static void few_mappings_left(void) {
    enum { MOST = 300000, SPARE = 60 };
    static void *pages[MOST];
    int count = 0;
    while (count < MOST && (pages[count] = mmap(NULL, PAGE, count % 2 ? PROT_NONE : PROT_READ,
                                                MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) != MAP_FAILED)
        count++;
    if (count == MOST)
        exit(SKIPPED);
    for (int i = 0; i < SPARE; i++)
        munmap(pages[--count], PAGE);
    resize_and_check(16, 300);
}

static void leaking_loop(void) {
    for (int i = 0; i < 60000; i++) {
        EXPECT((blocks[0] = malloc(1000)));
        memset(blocks[0], 1, 1000);
    }
}

static void other_names(void) {
    static const char *const names[] = {"malloc", "free",    "calloc",  "realloc", "memalign",
                                        "valloc", "pvalloc", "mallopt", "mallinfo"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        char other[32];
        snprintf(other, sizeof other, "__libc_%s", names[i]);
        EXPECT(dlsym(RTLD_DEFAULT, other) == dlsym(RTLD_DEFAULT, names[i]));
    }
    EXPECT(dlsym(RTLD_DEFAULT, "cfree") == dlsym(RTLD_DEFAULT, "free"));
    static const char *const sized[] = {"free_sized", "free_aligned_sized"};
    for (size_t i = 0; i < sizeof sized / sizeof *sized; i++) {
        void (*release)(void *, size_t, size_t) = dlsym(RTLD_DEFAULT, sized[i]);
        void *block = malloc(16);
        release(block, 16, 16);
        EXPECT(malloc(16) == block);
    }
}

static void first_address(void) {
    printf("%p\n", blocks[0] = malloc(24));
}

int main(int argc, char **argv) {
#define SCENE(name)                                                                                                    \
    { #name, name }
    static const struct {
        const char *name;
        void (*play)(void);
    } scenes[] = {SCENE(sparse_buffers), SCENE(dense_heap),        SCENE(many_threads),
                  SCENE(moved_buffers),  SCENE(few_mappings_left), SCENE(leaking_loop),
                  SCENE(other_names),    SCENE(first_address),     SCENE(read_only_buffer)};
    for (size_t i = 0; argc == 2 && i < sizeof scenes / sizeof *scenes; i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            return 0;
        }
    }
    return 2;
}
