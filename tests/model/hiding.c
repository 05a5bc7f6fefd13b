// The steps of a program that hides pointers, and how long a hidden block is owed its contents.
#include "model.h"

#include <stdlib.h>

// Probation counts whole pages, and other threads lose more between this test and the use that follows it. So the
// model asks for half of what is promised.
bool is_still_owed(const struct block *block) {
    return lost_so_far() - block->record.used_at < program.probation / 2;
}

// With no disk, or for pages that may not be written to one, only a write shows that a block is in use.
static bool reads_count(void) {
    return !(program.habits & (LACKS_DISK | LOCKS | LOCKS_ALL));
}

void hide(struct actor *actor, struct block *block) {
    (void)actor;
    struct record *record = &block->record;
    record->used_at = lost_so_far();
    if (!record->was_hidden)
        record->first_hidden_at = record->used_at;
    record->is_hidden = record->was_hidden = record->chain.was_hidden = true;
    count_as_lost(block);
    *block->anchor = NULL;
}

// To use the block at once would end all reuse. If it rests until its probation is over, only its pointer can save it.
void reveal(struct actor *actor, struct block *block) {
    hold(actor, block);
    block->record.revealed_at = lost_so_far();
    block->record.is_hidden = false;
    if (!(program.habits & USES_HIDDEN))
        block->record.rests_until = lost_so_far() + program.probation;
}

bool is_in_use(const struct block *block) {
    return block->record.size && !block->record.is_hidden && block->record.rests_until <= lost_so_far();
}

void use_hidden(struct actor *actor, struct block *block) {
    if (lost_so_far() < program.first_use)
        return;
    size_t now = lost_so_far();
    switch (dice_below(&actor->dice, 6)) {
    case 0:
        release(actor, block);
        return;
    case 1:
        block->record.is_hidden = false;
        resize(actor, block);
        return;
    case 2:
        rewrite(actor, block);
        break;
    default:
        inspect(actor, block);
    }
    // A page that could not be read has not been used.
    if (reads_count() && !block->record.alteration)
        block->record.used_at = now;
}
