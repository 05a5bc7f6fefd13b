// The steps that advise, protect and lock the pages of a block. Each must do what it does to anonymous memory.
#include "model.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

// The kernel's numbers, which older headers lack.
enum { COLD = 20, PAGEOUT, GUARD_INSTALL = 102, GUARD_REMOVE, CALL_PIDFD_OPEN = 434, CALL_PROCESS_MADVISE = 440 };
enum { READ_WRITE = PROT_READ | PROT_WRITE, MOST_LOCKED_PAGES = 4 };

static int set_lock(void *address, size_t size, int locked) {
    return locked ? mlock(address, size) : munlock(address, size);
}

static int advise_by_pidfd(void *address, size_t size, int advice) {
    int self = (int)syscall(CALL_PIDFD_OPEN, getpid(), 0);
    long done = syscall(CALL_PROCESS_MADVISE, self, &(struct iovec){address, size}, 1, advice, 0);
    int error = errno;
    close(self);
    errno = error;
    return done == (long)size ? 0 : -1;
}

static const struct alteration alterations[] = {
    {"PROT_NONE", PROTECTS, mprotect, PROT_NONE, READ_WRITE, UNREADABLE | UNWRITABLE},
    {"PROT_READ", PROTECTS, mprotect, PROT_READ, READ_WRITE, UNWRITABLE},
    {"PROT_EXEC", PROTECTS, mprotect, PROT_READ | PROT_EXEC, READ_WRITE, UNWRITABLE},
    {"MADV_GUARD_INSTALL", PROTECTS, madvise, GUARD_INSTALL, GUARD_REMOVE, UNREADABLE | UNWRITABLE | EMPTIED},
    {"mlock", LOCKS, set_lock, true, false, RESIDENT},
    {"MADV_DONTDUMP", LOCKS, madvise, MADV_DONTDUMP, MADV_DODUMP, 0},
    {"MADV_WIPEONFORK", ADVISES, madvise, MADV_WIPEONFORK, MADV_KEEPONFORK, WIPED_BY_FORK},
    {"MADV_DONTFORK", ADVISES, madvise, MADV_DONTFORK, MADV_DOFORK, NOT_FORKED},
    {"MADV_RANDOM", ADVISES, madvise, MADV_RANDOM, MADV_NORMAL, 0},
};

// Advice that acts once.
static const struct advice {
    const char *name;
    int (*call)(void *address, size_t size, int argument);
    int argument;
    enum { KEEPS, ZEROES, MAY_ZERO } outcome;
} advices[] = {
    {"MADV_DONTNEED", madvise, MADV_DONTNEED, ZEROES},
    {"process_madvise(MADV_DONTNEED)", advise_by_pidfd, MADV_DONTNEED, ZEROES},
    {"MADV_FREE", madvise, MADV_FREE, MAY_ZERO},
    {"MADV_COLD", madvise, COLD, KEEPS},
    {"MADV_PAGEOUT", madvise, PAGEOUT, KEEPS},
};

// What this kernel cannot do to a mapping of the program's own is not asked of a block.
static bool can_alter[COUNT(alterations)], can_advise[COUNT(advices)];

static bool works(int (*call)(void *address, size_t size, int argument), int argument) {
    void *page = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(page != MAP_FAILED);
    bool worked = call(page, PAGE, argument) == 0;
    munmap(page, PAGE);
    return worked;
}

void pages_start(void) {
    for (size_t i = 0; i < COUNT(alterations); i++)
        can_alter[i] = (program.habits & alterations[i].habit) && works(alterations[i].call, alterations[i].apply);
    for (size_t i = 0; i < COUNT(advices); i++)
        can_advise[i] = works(advices[i].call, advices[i].argument);
}

static unsigned current_turn(void) {
    return __atomic_load_n(&program.turn, __ATOMIC_SEQ_CST);
}

// The kernel refuses to empty locked pages, perhaps after it has emptied others of the range.
static bool was_refused_for_a_lock(unsigned turn_before) {
    return errno == EINVAL && (turn_before % 2 || turn_before != current_turn());
}

void undo_alteration(struct block *block) {
    struct record *record = &block->record;
    const struct alteration *alteration = record->alteration;
    if (alteration &&
        alteration->call(page_address(block, record->altered.first), record->altered.count * PAGE, alteration->undo))
        fail("%s could not be undone: %m", alteration->name);
    record->alteration = NULL;
}

void alter(struct actor *actor, struct block *block) {
    undo_alteration(block);
    size_t choice = dice_below(&actor->dice, COUNT(alterations));
    const struct alteration *alteration = &alterations[choice];
    struct pages pages = draw_pages(actor, block);
    if (!pages.count || !can_alter[choice] || (block->record.size <= LARGEST_SMALL && !(program.habits & ALTERS_SMALL)))
        return;
    // All the locks together stay within the usual RLIMIT_MEMLOCK.
    if ((alteration->effects & RESIDENT) && pages.count > MOST_LOCKED_PAGES)
        pages.count = MOST_LOCKED_PAGES;
    unsigned turn = current_turn();
    if (alteration->call(page_address(block, pages.first), pages.count * PAGE, alteration->apply) != 0) {
        if (!(alteration->effects & EMPTIED) || !was_refused_for_a_lock(turn))
            fail("%s was refused: %m", alteration->name);
        REQUIRE(alteration->call(page_address(block, pages.first), pages.count * PAGE, alteration->undo) == 0);
        fill_pages(actor, block, pages);
        return;
    }
    block->record.alteration = alteration;
    block->record.altered = pages;
    if (alteration->effects & EMPTIED)
        expect_pages(block, pages, 0);
}

void discard(struct actor *actor, struct block *block) {
    size_t choice = dice_below(&actor->dice, COUNT(advices));
    const struct advice *advice = &advices[choice];
    struct pages pages = draw_pages(actor, block);
    if (!pages.count || !can_advise[choice])
        return;
    if (block->record.alteration && (block->record.alteration->effects & (RESIDENT | EMPTIED)))
        undo_alteration(block);
    unsigned turn = current_turn();
    bool refused = advice->call(page_address(block, pages.first), pages.count * PAGE, advice->argument) != 0;
    if (refused && !was_refused_for_a_lock(turn))
        fail("%s was refused: %m", advice->name);
    if (refused || advice->outcome == MAY_ZERO) {
        undo_alteration(block);
        fill_pages(actor, block, pages);
    } else if (advice->outcome == ZEROES) {
        expect_pages(block, pages, 0);
    }
    check_block(block, advice->name);
}

void unlock_all(void) {
    if (current_turn() % 2) {
        REQUIRE(munlockall() == 0);
        __atomic_fetch_add(&program.turn, 1, __ATOMIC_SEQ_CST);
    }
}

// Locks everything and unlocks it by turns. Only one thread does.
void lock_all(struct actor *actor, struct block *block) {
    static const int forms[] = {MCL_CURRENT, MCL_FUTURE, MCL_CURRENT | MCL_FUTURE};
    (void)block;
    if (current_turn() % 2) {
        unlock_all();
        return;
    }
    __atomic_fetch_add(&program.turn, 1, __ATOMIC_SEQ_CST);
    REQUIRE(mlockall(forms[dice_below(&actor->dice, COUNT(forms))] |
                     (dice_one_in(&actor->dice, 3) ? MCL_ONFAULT : 0)) == 0);
}
