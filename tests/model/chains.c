// Lists of small blocks that hang from a block. They last only if the collector follows pointers through it.
#include "../support/bytes.h"
#include "model.h"

#include <stdlib.h>

enum { MOST_NODES = 1500, MOST_NODE_BYTES = 400, NODE_FILL = 0x9d };

struct node {
    struct node *next;
    uint64_t tag;
    char text[];
};

static struct node *volatile *head_of(const struct block *block) {
    return (struct node *volatile *)address_of(block);
}

void chain_make(struct actor *actor, struct block *block) {
    struct dice *dice = &actor->dice;
    struct chain chain = {.length = 1 + dice_below(dice, dice_one_in(dice, 6) ? MOST_NODES : 20),
                          .node_bytes = sizeof(struct node) + dice_below(dice, MOST_NODE_BYTES),
                          .tag = dice_word(dice) | 0x8080808080808080};
    *head_of(block) = NULL;
    for (size_t i = chain.length; i-- > 0;) {
        struct node *node = malloc(chain.node_bytes);
        REQUIRE(node);
        *node = (struct node){*head_of(block), chain.tag ^ i};
        memset(node->text, NODE_FILL, chain.node_bytes - sizeof *node);
        *head_of(block) = node;
    }
    block->record.chain = chain;
}

void chain_check(const struct block *block, const char *when) {
    const struct chain *chain = &block->record.chain;
    const struct node *node = chain->length ? *head_of(block) : NULL;
    for (size_t i = 0; i < chain->length; i++, node = node->next)
        if (!node || node->tag != (chain->tag ^ i) ||
            !bytes_are(node->text, chain->node_bytes - sizeof *node, (char)NODE_FILL))
            fail("%s, node %zu of %zu in a %s chain, at %p, has been overwritten", when, i, chain->length,
                 block->record.is_hidden ? "hidden"
                 : chain->was_hidden     ? "revealed"
                                         : "live",
                 (const void *)node);
}

void chain_free(struct block *block) {
    for (; block->record.chain.length; block->record.chain.length--) {
        struct node *node = *head_of(block);
        *head_of(block) = node->next;
        free(node);
    }
}

// No size class wastes more than this.
size_t chain_usable_bytes(const struct chain *chain) {
    return chain->length * (chain->node_bytes + chain->node_bytes / 4 + 16);
}

// A marker that has seen one block and not yet the other must still find both chains.
void chains_swap(struct block *one, struct block *other) {
    struct node *head = *head_of(one);
    *head_of(one) = *head_of(other);
    *head_of(other) = head;
    struct chain chain = one->record.chain;
    one->record.chain = other->record.chain;
    other->record.chain = chain;
}
