// Programs with thousands of mappings. Each prints how many kilobytes of text it has read, most of it from /proc.
#include "scene.h"

#include <sys/syscall.h>

enum { MAPPINGS = 10000 };
// Of 256 that are lost. A slow listing may put collections 48 MB apart, and a block must be found lost by two.
enum { MOST_MB = 160 };

static void print_bytes_read(void) {
    FILE *file = fopen("/proc/self/io", "r");
    long bytes = 0;
    skip_unless(file && fscanf(file, "rchar: %ld", &bytes) == 1, "the kernel does not count what is read");
    printf("%ld\n", bytes >> 10);
    REQUIRE(fclose(file) == 0 && fflush(stdout) == 0);
}

static void map_untouched(int count) {
    static const int protections[] = {PROT_NONE, PROT_READ, PROT_READ | PROT_WRITE};
    for (int i = 0; i < count; i++)
        REQUIRE(mmap(NULL, PAGE, protections[i % 3], MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
}

// Among them are some of each kind that can hold a pointer.
static void outside(const char *unused) {
    (void)unused;
    static const int protections[] = {PROT_READ | PROT_WRITE, PROT_READ, PROT_NONE};
    void **pages[3 * COUNT(protections)];
    for (int i = 0; i < COUNT(pages); i++) {
        map_untouched(MAPPINGS / COUNT(pages));
        int kind = i / COUNT(protections);
        pages[i] = map(PAGE, kind == 0 ? MAP_SHARED : MAP_PRIVATE, kind == 2 ? scratch_file(PAGE) : -1);
        *pages[i] = make(MEDIUM, i);
        REQUIRE(kind != 0 || madvise(pages[i], PAGE, MADV_DONTNEED) == 0); // it is then in no page table
        REQUIRE(mprotect(pages[i], PAGE, protections[i % COUNT(protections)]) == 0);
    }
    churn();
    expect_peak_under(MOST_MB);
    for (int i = 0; i < COUNT(pages); i++) {
        REQUIRE(mprotect(pages[i], PAGE, PROT_READ) == 0);
        verify(*pages[i], MEDIUM, i, "one mapping among many");
    }
    print_bytes_read();
}

// A live block is in as many mappings as it has pages. `access` says whether one of them is protected, out of the
// wrappers' sight.
static void inside(const char *access) {
    char *block = aligned_alloc(PAGE, (size_t)MAPPINGS * PAGE);
    REQUIRE(block);
    for (size_t i = 0; i < MAPPINGS; i += 2)
        REQUIRE(madvise(block + i * PAGE, PAGE, MADV_DONTDUMP) == 0);
    void **holder = (void **)(block + (size_t)MAPPINGS / 2 * PAGE);
    *holder = make(MEDIUM, 1);
    if (strcmp(access, "protected") == 0)
        REQUIRE(sys_trap6(SYS_mprotect, (long)holder, PAGE, PROT_NONE, 0, 0, 0) == 0);
    churn();
    expect_peak_under(MOST_MB);
    REQUIRE(mprotect(holder, PAGE, PROT_READ | PROT_WRITE) == 0);
    verify(*holder, MEDIUM, 1, "a block of many mappings");
    print_bytes_read();
}

int main(int count, char **arguments) {
    (void)count;
    static const struct scene scenes[] = {{"outside", outside}, {"inside", inside}};
    return play(scenes, COUNT(scenes), arguments);
}
