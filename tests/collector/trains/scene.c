#include "scene.h"

#include "collector/stats.h"
#include "collector/trains/tuning.h"
#include "heap/size_class.h"

void scene_start(struct world_settings settings) {
    world_start(settings);
    tuning.back_stop = false;
    world_go_incremental();
}

struct node *make_small(void) {
    return node_make(NODE_PLAIN, 2, GRANULE);
}

struct node *make_large(enum node_kind kind) {
    return node_make(kind, 32, PAGE_BYTES);
}

struct node *rooted(size_t root, struct node *node) {
    place_set(world_root(root), node);
    return node;
}

void collect_young(void) {
    for (uint64_t before = stats.collections[COLLECTION_MINOR]; stats.collections[COLLECTION_MINOR] == before;) {
        node_make(NODE_POINTER_FREE, 1, MB);
        world_pause(AMPLE_TIME);
    }
}
