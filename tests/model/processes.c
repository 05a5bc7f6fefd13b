// The step that forks. Both processes go on from the same blocks, and from the same files of what was set aside.
#include "model.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

void await_child(struct actor *actor) {
    int status = 0;
    REQUIRE(!actor->child || waitpid(actor->child, &status, 0) == actor->child);
    if (WIFSIGNALED(status))
        fail("a child was killed by signal %d", WTERMSIG(status));
    if (status)
        _exit(WEXITSTATUS(status));
    actor->child = 0;
}

static void inherit(struct actor *actor) {
    program.threads = 1;
    program.turn += program.turn % 2;
    actor->reads = 0;
    for (struct block *block = actor->blocks; block < actor->blocks + actor->count; block++) {
        const struct alteration *alteration = block->record.alteration;
        if (alteration && (alteration->effects & WIPED_BY_FORK))
            expect_pages(block, block->record.altered, 0);
        if (alteration && (alteration->effects & NOT_FORKED)) {
            count_as_lost(block);
            forget(block);
        }
    }
}

// Either the child takes over, as a daemon's does, or it loses enough beside its parent for probation to end in it.
void fork_process(struct actor *actor, struct block *block) {
    (void)block;
    if (program.is_side_child)
        return;
    await_child(actor);
    for (size_t i = 0; i < actor->count; i++)
        await_read(actor, &actor->blocks[i]);
    bool takes_over = program.threads == 1 && dice_one_in(&actor->dice, 2);
    uint64_t seed = dice_word(&actor->dice);
    REQUIRE((actor->child = fork()) >= 0);
    if (actor->child && takes_over) {
        await_child(actor);
        _exit(0);
    }
    if (actor->child)
        return;
    inherit(actor);
    if (takes_over)
        return;
    program.is_side_child = true;
    actor->dice.state = seed;
    act_until(actor, lost_so_far() + dice_below(&actor->dice, 2 * program.probation));
    finish(actor);
}
