#include "report/formats/flame.h"

#include <string.h>

// A node with less than this part of the whole is left out, which bounds the page's size. Even a hundredfold zoom would
// draw it only some twenty pixels wide.
enum { NARROWEST = 5000 };

struct node {
    const char *name;
    const struct frame *frame; // of the largest stack that passes through
    uint64_t largest;
    struct tally tally;
    unsigned flags;
    struct node *parent, **children;
    size_t child_count;
};

static struct node *child_named(struct pool *pool, struct node *parent, const char *name) {
    for (size_t i = 0; i < parent->child_count; i++)
        if (strcmp(parent->children[i]->name, name) == 0)
            return parent->children[i];
    struct node *child = pool_take(pool, 1, sizeof *child);
    *child = (struct node){.name = pool_format(pool, "%s", name), .parent = parent};
    parent->children = pool_grow(pool, parent->children, parent->child_count, sizeof(void *));
    return parent->children[parent->child_count++] = child;
}

// A call of a function that is already on the path goes back to that node, so a recursion of any shape is one box.
static struct node *enter(struct pool *pool, struct node *caller, const struct frame *frame, bool standard) {
    char buffer[FRAME_LABEL_SIZE];
    const char *name = frame_label(frame, buffer);
    for (struct node *node = caller; !standard && node->parent; node = node->parent) {
        if (strcmp(node->name, name) == 0) {
            node->flags |= FLAME_RECURSIVE;
            return node;
        }
    }
    struct node *node = child_named(pool, caller, name);
    node->flags |= standard ? FLAME_STANDARD : 0;
    return node;
}

// Of a run of calls within the standard libraries, only the one that the program made is shown.
static void add_stack(struct pool *pool, struct node *root, const struct view_item *item) {
    const struct stack *stack = &item->record->stack;
    struct node *node = stack->depth ? root : child_named(pool, root, "not sampled");
    for (size_t i = stack_own_depth(stack); i-- > 0;) {
        bool standard = !i || frame_is_standard(&stack->frames[i]);
        if (standard && node->flags & FLAME_STANDARD)
            continue;
        node = enter(pool, node, &stack->frames[i], standard);
        if (item->tally.bytes >= node->largest) {
            node->largest = item->tally.bytes;
            node->frame = &stack->frames[i];
        }
    }
    for (; node; node = node->parent)
        tally_add(&node->tally, item->tally);
}

static int by_size(const void *left, const void *right) {
    const struct node *a = *(struct node *const *)left, *b = *(struct node *const *)right;
    return a->tally.bytes != b->tally.bytes ? COMPARE(b->tally.bytes, a->tally.bytes) : strcmp(a->name, b->name);
}

static void put_node(struct json *json, const char *key, struct pool *pool, struct node *node, uint64_t least) {
    const struct frame *frame = node->frame;
    json_begin_array(json, key, JSON_ONE_LINE);
    json_put_text(json, NULL, node->name);
    json_put_text(json, NULL,
                  !frame        ? ""
                  : frame->line ? pool_format(pool, "%s:%u", base_name(frame->file), frame->line)
                                : base_name(frame->module));
    json_put_number(json, NULL, node->tally.bytes);
    json_put_number(json, NULL, node->tally.blocks);
    json_put_number(json, NULL, node->flags);
    json_begin_array(json, NULL, JSON_ONE_LINE);
    sort(node->children, node->child_count, sizeof(void *), by_size);
    for (size_t i = 0; i < node->child_count && node->children[i]->tally.bytes > least; i++)
        put_node(json, NULL, pool, node->children[i], least);
    json_end(json);
    json_end(json);
}

void flame_write(struct json *json, const char *key, struct view_items items) {
    struct pool pool = {0};
    struct node root = {.name = "all"};
    for (size_t i = 0; i < items.count; i++)
        add_stack(&pool, &root, &items.all[i]);
    put_node(json, key, &pool, &root, root.tally.bytes / NARROWEST);
    pool_release(&pool);
}
