#include "../common/drop.h"
#include "workloads.h"

static uint64_t drop_by_losing(size_t megabytes, size_t threads) {
    (void)threads;
    return drop_most_data(megabytes, GC_malloc, NULL);
}

int main(int argc, char **argv) {
    static const struct workload workloads[] = {
        {"trees", binary_trees},         {"lists", sorted_lists},
        {"tables", hash_tables},         {"graph", shuffled_graph},
        {"tangle", tangled_graph},       {"heap", steady_heap},
        {"cache", cache_stalls},         {"scattered", scattered_write_stalls},
        {"long-list", long_list_stalls}, {"no-allocation", machine_stalls},
        {"drop", drop_by_losing},        {"busy-cache", busy_cache_stalls},
    };
    GC_INIT();
    return run_workload(workloads, COUNT_OF(workloads), argc, argv);
}
