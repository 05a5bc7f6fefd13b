// What the tests of single situations in incremental mode share.
#ifndef GLEANER_TESTS_SCENE_H
#define GLEANER_TESTS_SCENE_H

#include "../world.h"

// Incremental mode, in which each step condemns one train.
void scene_start(struct world_settings settings);

struct node *make_small(void);
// No free list holds its block, so its pages get protected.
struct node *make_large(enum node_kind kind);
struct node *rooted(size_t root, struct node *node);

// A minor collection, whatever else is going on. It leaves a step begun, if none was.
void collect_young(void);

#endif
