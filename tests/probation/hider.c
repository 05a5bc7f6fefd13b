// hider SEED: hides pointers to small and large blocks, among true leaks of the same sizes. It then reads, writes,
// frees and resizes them, from threads, from children and through system calls, and compares each with a model.
#include "hidden.h"

enum { THREADS = 3, BLOCKS = 600, ROUNDS = 4, LEAKS_PER_BLOCK = 3 };

static struct owner {
    struct dice dice;
    struct disguise disguise;
    struct hidden blocks[BLOCKS];
    int file;
} owners[THREADS];

static size_t draw_size(struct dice *dice) {
    size_t most = dice_one_in(dice, 150) ? 3 * MB : dice_one_in(dice, 12) ? 100000 : 3000;
    return 1 + dice_below(dice, most);
}

APART void replace(struct owner *owner, struct hidden *hidden) {
    size_t size = draw_size(&owner->dice);
    lose(size, dice_below(&owner->dice, LEAKS_PER_BLOCK));
    *hidden = hide_new(&owner->disguise, size, (int)dice_below(&owner->dice, 64));
}

// The kernel reads the block, and then writes it, with no instruction of ours touching it first.
static void through_the_kernel(struct owner *owner, struct hidden *hidden, void *block) {
    char *copy = malloc(hidden->size);
    REQUIRE(copy && pwrite(owner->file, block, hidden->size, 0) == (ssize_t)hidden->size);
    REQUIRE(pread(owner->file, copy, hidden->size, 0) == (ssize_t)hidden->size);
    if (!intact(copy, hidden->size, hidden->seed))
        fail("corrupt: a hidden block of %zu bytes, read by the kernel", hidden->size);
    fill(copy, hidden->size, ++hidden->seed);
    REQUIRE(pwrite(owner->file, copy, hidden->size, 0) == (ssize_t)hidden->size);
    REQUIRE(pread(owner->file, block, hidden->size, 0) == (ssize_t)hidden->size);
    free(copy);
}

static void resize(struct owner *owner, struct hidden *hidden, void *block) {
    size_t size = draw_size(&owner->dice);
    REQUIRE((block = realloc(block, size)));
    if (!intact(block, size < hidden->size ? size : hidden->size, hidden->seed))
        fail("corrupt: a hidden block of %zu bytes, resized to %zu", hidden->size, size);
    fill(block, size, hidden->seed);
    *hidden = (struct hidden){conceal(&owner->disguise, block), size, hidden->seed};
}

// What was freed is handed out again, perhaps from pages that a file once backed.
static void expect_zeroes(size_t size) {
    unsigned char *block = calloc(1, size);
    REQUIRE(block);
    EXPECT(!block[0] && memcmp(block, block + 1, size - 1) == 0);
    free(block);
}

APART void use(struct owner *owner, struct hidden *hidden) {
    void *block = reveal(&owner->disguise, hidden->disguised);
    switch (dice_below(&owner->dice, 8)) {
    case 0:
        expect_intact(&owner->disguise, *hidden, "its thread");
        break;
    case 1:
        fill(block, hidden->size, ++hidden->seed);
        break;
    case 2:
        free(block);
        expect_zeroes(hidden->size);
        replace(owner, hidden);
        break;
    case 3:
        resize(owner, hidden, block);
        break;
    case 4:
        through_the_kernel(owner, hidden, block);
        break;
    default:
        break; // most lie untouched for another round
    }
}

static void expect_all_intact(const struct owner *owner, const char *who) {
    for (int i = 0; i < BLOCKS; i++)
        expect_intact(&owner->disguise, owner->blocks[i], who);
}

// The child goes on as its parent does, and what either changes must not show in the other.
static void in_a_child(struct owner *owner) {
    int status;
    pid_t child = fork();
    if (child == 0) {
        owner->file = scratch_file(0);
        leak(24);
        for (int i = 0; i < BLOCKS; i++)
            use(owner, &owner->blocks[i]);
        expect_all_intact(owner, "a child");
        _exit(failures != 0);
    }
    leak(16);
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
}

static void *work(void *argument) {
    struct owner *owner = argument;
    for (int i = 0; i < BLOCKS; i++)
        replace(owner, &owner->blocks[i]);
    for (int round = 0; round < ROUNDS; round++) {
        leak(round ? 16 : 48);
        if (round == owner - owners)
            in_a_child(owner);
        for (int i = 0; i < BLOCKS; i++)
            use(owner, &owner->blocks[i]);
    }
    return NULL;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    struct dice dice = {strtoul(argv[1], NULL, 10)};
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        owners[i] = (struct owner){{dice_word(&dice)}, disguise_draw(&dice), {{0}}, scratch_file(0)};
        threads[i] = start(work, &owners[i]);
    }
    for (int i = 0; i < THREADS; i++)
        join(threads[i]);
    leak(32);
    for (int i = 0; i < THREADS; i++)
        expect_all_intact(&owners[i], "the main thread");
    return finish_under(320); // it leaks 450 MB
}
