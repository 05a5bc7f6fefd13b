// scenes NAME [ARGUMENT]: one thing that probation must do. probation_test.py says under which settings.
#include "hidden.h"

#include <sys/prctl.h>

enum { HIDDEN_BLOCKS = 2000, HIDDEN_BYTES = 3000 };
static struct dice dice;
static struct disguise disguise;
static struct hidden blocks[HIDDEN_BLOCKS];
static const char *argument;
static long peak_limit_mb = 160;

APART void hide_all(void) {
    disguise = disguise_draw(&dice);
    for (int i = 0; i < HIDDEN_BLOCKS; i++)
        blocks[i] = hide_new(&disguise, 1 + dice_below(&dice, HIDDEN_BYTES), i % 64);
}

APART void read_all(void) {
    for (int i = 0; i < HIDDEN_BLOCKS; i++)
        expect_intact(&disguise, blocks[i], "the program");
}

// What is hidden at start-up is safe however much is lost before it is read.
static void hide_then_leak(void) {
    hide_all();
    leak(256);
    read_all();
}

// A structure that is made late is safe too if it is read now and then, and from then on nothing is reused.
static void read_now_and_then(void) {
    leak(96);
    hide_all();
    leak(48);
    read_all();
    leak(256);
    read_all();
    EXPECT(files_come_to_exceed(256));
}

// With no disk only a change can be seen.
static void write_now_and_then(void) {
    peak_limit_mb = 200; // with no disk, all that it loses after it is found out stays in memory
    leak(64);
    hide_all();
    for (int round = 0; round < 6; round++) {
        leak(16);
        read_all();
        for (int i = 0; i < HIDDEN_BLOCKS; i++)
            fill(reveal(&disguise, blocks[i].disguised), blocks[i].size, ++blocks[i].seed);
    }
}

// Short-lived blocks and a few that last share pages with the leaks, so every way of ending a probation is met.
static void stay_flat(void) {
    enum { LIVE = 8000, LASTING = 64, QUARTER_MB = 128 };
    static struct {
        void *block;
        size_t size;
    } live[LIVE];
    long resident[4], disk[4];
    for (int quarter = 0; quarter < 4; quarter++) {
        for (size_t lost = 0; lost < (size_t)QUARTER_MB * MB;) {
            size_t i =
                dice_one_in(&dice, 4000) ? dice_below(&dice, LASTING) : LASTING + dice_below(&dice, LIVE - LASTING);
            if (live[i].block && !intact(live[i].block, live[i].size < 64 ? live[i].size : 64, (int)i))
                fail("corrupt: a live block");
            if (dice_one_in(&dice, 4))
                free(live[i].block);
            else
                lost += live[i].size;
            live[i].size = 1 + dice_below(&dice, dice_one_in(&dice, 2000) ? 400000 : 1000);
            REQUIRE((live[i].block = malloc(live[i].size)));
            fill(memset(live[i].block, 0xcc, live[i].size), live[i].size < 64 ? live[i].size : 64, (int)i);
        }
        resident[quarter] = resident_mb();
        disk[quarter] = files_mapped().megabytes;
    }
    if (resident[3] > resident[1] + 32 || disk[3] > disk[1] + 32 || disk[3] > 96 || !disk[1])
        fail("in memory %ld then %ld MB, on disk %ld then %ld MB", resident[1], resident[3], disk[1], disk[3]);
    EXPECT(!files_mapped().exposed);
}

// lose_at_random MEGABYTES: 30 MB stay live, and each new block takes the place of a random one. Lost blocks then share
// pages with live ones for as long as they ever can.
static void lose_at_random(void) {
    enum { LIVE = 60000, MOST_BYTES = 1000 };
    static unsigned char *live[LIVE];
    hide_all();
    for (size_t lost = 0, count = 0, size; lost < (size_t)atoi(argument) * MB; lost += size, count++) {
        size_t i = count < LIVE ? count : dice_below(&dice, LIVE);
        if (live[i] && live[i][0] != pattern(i, 0))
            fail("corrupt: a live block");
        REQUIRE((live[i] = malloc(size = 24 + dice_below(&dice, MOST_BYTES))));
        memset(live[i], pattern(i, 0), size);
    }
    read_all();
    peak_limit_mb = 200;
}

static void *lose_a_share(void *unused) {
    for (int i = 0; i < 320 / atoi(argument); i++)
        lose(i % 2 ? MEDIUM : LARGE, MB / (i % 2 ? MEDIUM : LARGE));
    return unused;
}

// lose_together THREADS: they lose 320 MB between them, as fast as they can.
static void lose_together(void) {
    pthread_t threads[64];
    int count = atoi(argument);
    REQUIRE(count > 0 && count <= COUNT(threads));
    hide_all();
    for (int i = 0; i < count; i++)
        threads[i] = start(lose_a_share, NULL);
    for (int i = 0; i < count; i++)
        join(threads[i]);
    read_all();
}

static void *lose_every_other(void *unused) {
    enum { BYTES = 200, SCRATCH = 512 };
    static void *scratch[SCRATCH];
    for (size_t lost = 0; lost < 400 * (size_t)MB; lost += BYTES) {
        size_t i = dice_below(&dice, SCRATCH);
        free(scratch[i]);
        REQUIRE((scratch[i] = malloc(BYTES)));
        lose(BYTES, 1);
    }
    return unused;
}

// lose_among_freed PEAK-MEGABYTES: a thread loses 400 MB among blocks that it frees, and soon wants their slots again.
static void lose_among_freed(void) {
    peak_limit_mb = atoi(argument);
    hide_all();
    join(start(lose_every_other, NULL));
    read_all();
}

// A thread that closed such a descriptor, or put its own file in its place, would have the heap written to that file.
static void show_no_descriptor(void) {
    closefrom(STDERR_FILENO + 1);
    pthread_t thread = start(churner, NULL);
    long sightings = 0;
    while (!churned)
        for (int fd = STDERR_FILENO + 1; fd < 16; fd++)
            sightings += (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDWR;
    join(thread);
    if (sightings)
        fail("a writable descriptor was seen %ld times", sightings);
}

// A pointer that is in sight again keeps its block, and what that points to, though neither is touched.
static void come_back_into_sight(void) {
    static void **volatile parent;
    int ends[2];
    leak(64);
    REQUIRE(pipe(ends) == 0);
    parent = make(GIANT, 0);
    parent[GIANT / 2 / sizeof *parent] = make(MEDIUM, 2);
    REQUIRE(write(ends[1], (void *)&parent, sizeof parent) == sizeof parent);
    parent = NULL;
    leak(48);
    REQUIRE(read(ends[0], (void *)&parent, sizeof parent) == sizeof parent);
    leak(256);
    EXPECT(intact(parent, GIANT / 2, 0) && intact(parent[GIANT / 2 / sizeof *parent], MEDIUM, 2));
}

APART void lose_chained(void) {
    struct note {
        char text[240];
        const void *subject;
    };
    static void *volatile current;
    for (int i = 0; i < 1000000; i++) {
        struct note *volatile note = malloc(sizeof *note);
        note->subject = current;
        free(note);
        current = strcpy(malloc(sizeof *note), "a record");
    }
}

APART void *noise(size_t size) {
    uint64_t *words = malloc(size);
    REQUIRE(words);
    for (size_t i = 0; i < size / sizeof *words; i++)
        words[i] = dice_word(&dice);
    return words;
}

// As compressed data would by chance, but for every block: a word that points deep into it, but for its top bits.
static void point_at_random(void) {
    enum { BLOCKS = 256 };
    static volatile uint64_t words[BLOCKS];
    for (int i = 0; i < BLOCKS; i++)
        words[i] = ((uintptr_t)noise(MB) + PAGE + dice_below(&dice, MB / 2)) | (dice_word(&dice) | 1) << 48;
    EXPECT(words[0] != words[1]);
}

static void free_everything(void) {
    static void *kept[4000];
    for (int i = 0; i < 40000; i++) {
        free(kept[i % COUNT(kept)]);
        REQUIRE((kept[i % COUNT(kept)] = calloc(1, 16000)));
    }
    EXPECT(files_mapped().mappings == 0);
}

static bool is_in_a_file(const char *text) {
    char line[512];
    bool found = false;
    FILE *maps = fopen("/proc/self/maps", "re");
    for (unsigned long begin, end; maps && fgets(line, sizeof line, maps);) {
        if (!strstr(line, "/#") || sscanf(line, "%lx-%lx", &begin, &end) != 2)
            continue;
        snprintf(line, sizeof line, "/proc/self/map_files/%lx-%lx", begin, end);
        int fd = open(line, O_RDONLY);
        if (fd < 0)
            exit(77);
        // The texts are at the start of a page, so none lies across two pieces.
        static char piece[256 << 10];
        for (ssize_t size; (size = read(fd, piece, sizeof piece)) > 0;)
            found |= memmem(piece, (size_t)size, text, strlen(text)) != NULL;
        close(fd);
    }
    fclose(maps);
    return found;
}

APART void lose_text(const char *text, int how) {
    lose(LARGE, 64);
    char *block = aligned_alloc(PAGE, 2 * LARGE);
    REQUIRE(block && (how != 1 || mlock(block, PAGE) == 0) && (how != 2 || madvise(block, PAGE, MADV_DONTDUMP) == 0));
    strcpy(block, text);
    lose(LARGE, 64);
}

static void keep_secrets(void) {
    void *page = map(PAGE, MAP_PRIVATE, -1);
    skip_unless(mlock(page, PAGE) == 0 && munmap(page, PAGE) == 0, "no memory may be locked");
    leak(16);
    lose_text("an ordinary text", 0);
    lose_text("a locked secret", 1);
    lose_text("a secret kept from dumps", 2);
    leak(96);
    EXPECT(is_in_a_file("an ordinary text"));
    EXPECT(!is_in_a_file("a locked secret") && !is_in_a_file("a secret kept from dumps"));
}

// Live blocks that lie between files take advice as anonymous memory does.
static void give_advice(void) {
    enum { KEPT = 96, BYTES = 2 * PAGE };
    static const int advice[] = {MADV_DONTNEED, MADV_FREE, MADV_WIPEONFORK};
    static char *kept[KEPT];
    for (int i = 0; i < KEPT; i++) {
        for (int j = 0; j < 40; j++)
            fill(kept[i] = aligned_alloc(PAGE, BYTES), BYTES, i);
    }
    leak(96);
    EXPECT(files_come_to_exceed(64));
    for (int i = 0; i < KEPT; i++) {
        EXPECT(madvise(kept[i], PAGE, advice[i % 3]) == 0);
        EXPECT(i % 3 != 0 || (!kept[i][0] && memcmp(kept[i], kept[i] + 1, PAGE - 1) == 0));
        EXPECT(i % 3 != 2 || intact(kept[i], BYTES, i));
    }
}

static void limit(int resource, rlim_t value) {
    REQUIRE(setrlimit(resource, &(struct rlimit){value, value}) == 0);
}

// Half-way through, the program takes away something that probation needs.
static void lose_the_disk(void) {
    hide_all();
    leak(64);
    if (strcmp(argument, "file-size") == 0) {
        limit(RLIMIT_FSIZE, 4096);
    } else if (strcmp(argument, "descriptors") == 0) {
        limit(RLIMIT_NOFILE, 16);
        while (dup(0) >= 0)
            continue;
    } else if (strcmp(argument, "dumpable") == 0) {
        REQUIRE(prctl(PR_SET_DUMPABLE, 0) == 0);
    } else if (chroot(argument) != 0) {
        exit(77);
    }
    leak(256);
    read_all();
    closefrom(8);
}

static void execute(void) {
    leak(64);
    EXPECT(files_come_to_exceed(0));
    if (!failures)
        execl("/proc/self/exe", "scenes", "free_everything", NULL);
}

int main(int argc, char **argv) {
#define SCENE(name)                                                                                                    \
    { #name, name }
    static const struct {
        const char *name;
        void (*play)(void);
    } scenes[] = {
        SCENE(hide_then_leak),       SCENE(read_now_and_then), SCENE(write_now_and_then), SCENE(stay_flat),
        SCENE(come_back_into_sight), SCENE(lose_chained),      SCENE(point_at_random),    SCENE(free_everything),
        SCENE(keep_secrets),         SCENE(give_advice),       SCENE(lose_the_disk),      SCENE(execute),
        SCENE(lose_at_random),       SCENE(lose_together),     SCENE(show_no_descriptor), SCENE(lose_among_freed)};
    argument = argv[argc - 1];
    for (int i = 0; argc > 1 && i < COUNT(scenes); i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
            return finish_under(peak_limit_mb);
        }
    }
    return 2;
}
