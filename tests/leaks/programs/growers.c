// A server that grows in the way that its first argument names, beside 8 MB of sessions that it keeps replacing. For
// each line of input it serves a round of requests, and prints how many bytes it has grown by. Its other arguments are
// things to do first.
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define APART __attribute__((noinline))
// Keeps the caller on the stack.
#define AFTER(call)                                                                                                    \
    ({                                                                                                                 \
        size_t bytes_ = (call);                                                                                        \
        __asm__ volatile("" : "+r"(bytes_));                                                                           \
        bytes_;                                                                                                        \
    })

enum { SESSIONS = 1 << 15, BUCKETS = 1 << 10, SLAB = 1 << 16, ROUND_BYTES = 4 << 20, NOBODY = 65534 };

struct entry {
    struct entry *next;
    uint64_t key;
    char text[];
};

static struct entry *sessions[SESSIONS], *history, *buckets[BUCKETS], **requests, **hidden_table;
static size_t request_count;
static void *volatile sink;

static uint64_t draw(void) {
    static uint64_t state = 1;
    return (state = state * 6364136223846793005 + 1442695040888963407) >> 24;
}

static size_t size_of(uint64_t key) {
    return sizeof(struct entry) + 40 + key % 360;
}

static APART size_t make_entry(struct entry **place, uint64_t key, struct entry *next) {
    struct entry *entry = malloc(size_of(key));
    memset(entry, 'a' + (int)(key % 26), size_of(key));
    entry->next = next;
    entry->key = key;
    *place = entry;
    return size_of(key);
}

static void check(const struct entry *entry) {
    for (; entry; entry = entry->next)
        if (entry->text[39] != 'a' + (char)(entry->key % 26))
            abort();
}

static APART size_t steady(uint64_t key) {
    return size_of(key);
}

static APART size_t lost(uint64_t key) {
    return AFTER(make_entry((struct entry **)&sink, key, NULL));
}

static APART size_t listed(uint64_t key) {
    return AFTER(make_entry(&history, key, history));
}

static APART size_t cached(uint64_t key) {
    return AFTER(make_entry(&buckets[key % BUCKETS], key, buckets[key % BUCKETS]));
}

static APART size_t mixed(uint64_t key) {
    return AFTER(key % 4 ? lost(key) : listed(key));
}

static APART size_t pooled(uint64_t key) {
    static void **volatile pool;
    (void)key;
    void **slab = memset(malloc(SLAB), 'p', SLAB);
    *slab = pool;
    pool = slab;
    return SLAB;
}

static APART size_t indexed(uint64_t key) {
    if (!(request_count & (request_count - 1)))
        requests = realloc(requests, 2 * (request_count + 1) * sizeof *requests);
    return AFTER(make_entry(&requests[request_count++], key, NULL));
}

// One buffer that grows in place, and is older than the sampling.
static APART size_t appended(uint64_t key) {
    static char *journal;
    static size_t size;
    journal = realloc(journal, size + SLAB);
    memset(journal + size, 'a' + (int)(key % 26), SLAB);
    size += SLAB;
    return SLAB;
}

// One line, by many stacks.
static APART size_t nested(uint64_t key) {
    return AFTER(key % 11 ? nested(key - 1) : make_entry(&history, key / 11, history));
}

// Held only from memory that a fork leaves out.
static APART size_t unforked(uint64_t key) {
    return AFTER(make_entry(&hidden_table[key % BUCKETS], key, hidden_table[key % BUCKETS]));
}

static APART size_t mapped(uint64_t key) {
    (void)key;
    sink = memset(mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 'm', SLAB);
    return SLAB;
}

static APART size_t advised(uint64_t key) {
    sink = memset(mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 'm', SLAB);
    madvise(sink, SLAB, key % 2 ? MADV_DONTFORK : MADV_WIPEONFORK);
    return SLAB;
}

// It also maps a file that it only reads, which is not growth.
static APART size_t zeroed(uint64_t key) {
    int file = open("/dev/zero", O_RDONLY);
    sink = memset(mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0), (int)key, SLAB);
    close(file);
    file = open("/proc/self/exe", O_RDONLY);
    sink = mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
    close(file);
    return *(volatile char *)sink ? SLAB : 0;
}

static APART size_t remapped(uint64_t key) {
    static char *journal;
    static size_t size;
    (void)key;
    journal = size ? mremap(journal, size, size + SLAB, MREMAP_MAYMOVE)
                   : mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memset(journal + size, 'm', SLAB);
    size += SLAB;
    return SLAB;
}

// A runtime's heap: reserved once, before the sampling, and put to use little by little.
static APART size_t committed(uint64_t key) {
    static char *next;
    next = next ? next : mmap(NULL, 16 * ROUND_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(next, SLAB, PROT_READ | PROT_WRITE);
    next = (char *)memset(next, (int)key, SLAB) + SLAB;
    return SLAB;
}

static APART size_t shared(uint64_t key) {
    int file = memfd_create("shared", 0);
    if (ftruncate(file, SLAB) != 0)
        abort();
    sink = memset(mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0), (int)key, SLAB);
    close(file);
    return SLAB;
}

// A block that was allocated once, with room to spare.
static APART size_t filled(uint64_t key) {
    static char *volatile next;
    next = (char *)memset(next ? next : malloc(16 * ROUND_BYTES), (int)key, SLAB) + SLAB;
    return SLAB;
}

static void *work(void *unused) {
    return unused;
}

static APART size_t unjoined(uint64_t key) {
    pthread_t thread;
    (void)key;
    if (pthread_create(&thread, NULL, work, NULL) != 0)
        abort();
    return SLAB;
}

// It maps, reserves and starts as much, and gives it all back or leaves it unused.
static APART size_t tidy(uint64_t key) {
    pthread_t thread;
    munmap(memset(mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 'm', SLAB), SLAB);
    sink = mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pthread_create(&thread, NULL, work, NULL) != 0 || pthread_join(thread, NULL) != 0)
        abort();
    return SLAB + key % 2;
}

static void prepare(const char *step) {
    if (strcmp(step, "chroot") == 0 && (chroot(".") != 0 || chdir("/") != 0))
        exit(10);
    if (strcmp(step, "no-processes") == 0 &&
        (setgid(NOBODY) != 0 || setuid(NOBODY) != 0 || setrlimit(RLIMIT_NPROC, &(struct rlimit){0, 0}) != 0))
        exit(11);
}

#define KIND(name)                                                                                                     \
    { #name, name }

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        size_t (*grow)(uint64_t key);
    } kinds[] = {KIND(steady), KIND(lost),     KIND(listed),   KIND(cached), KIND(mixed),
                 KIND(pooled), KIND(indexed),  KIND(appended), KIND(nested), KIND(unforked),
                 KIND(mapped), KIND(remapped), KIND(unjoined), KIND(tidy),   KIND(committed),
                 KIND(shared), KIND(filled),   KIND(advised),  KIND(zeroed)};
    size_t kind = 0;
    while (strcmp(kinds[kind].name, argv[1]) != 0)
        kind++;
    hidden_table = mmap(NULL, SLAB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(hidden_table, SLAB, MADV_DONTFORK);
    for (size_t i = 0; i < SESSIONS; i++)
        make_entry(&sessions[i], draw(), NULL);
    for (int i = 2; i < argc; i++)
        prepare(argv[i]);
    for (int byte; (byte = getchar()) != EOF;) {
        if (byte != '\n')
            continue;
        size_t grown = 0;
        for (size_t replaced = 0; grown < ROUND_BYTES;) {
            for (grown += kinds[kind].grow(draw()); replaced < 4 * grown;) {
                struct entry **session = &sessions[draw() % SESSIONS];
                check(*session);
                free(*session);
                replaced += make_entry(session, draw(), NULL);
            }
        }
        printf("%zu\n", grown);
        fflush(stdout);
    }
    check(history);
    for (size_t i = 0; i < BUCKETS; i++)
        check(buckets[i]), check(hidden_table[i]);
    for (size_t i = 0; i < request_count; i++)
        check(requests[i]);
}
