#include "../common/drop.h"
#include "patterns.h"

static uint64_t drop_by_freeing(size_t megabytes, size_t threads) {
    (void)threads;
    return drop_most_data(megabytes, malloc, free);
}

int main(int argc, char **argv) {
    static const struct workload workloads[] = {
        {"small-churn", small_churn},
        {"mixed-sizes", mixed_sizes},
        {"big-buffers", big_buffers},
        {"growing-buffers", growing_buffers},
        {"change-of-phase", change_of_phase},
        {"batches-50", batches_to_50},
        {"batches-1000", batches_to_1000},
        {"batches-20000", batches_to_20000},
        {"passing-server", passing_server},
        {"producer-consumer", producer_and_consumer},
        {"false-sharing", false_sharing},
        {"short-threads", short_threads},
        {"uniform-1K", uniform_to_1k},
        {"uniform-16K", uniform_to_16k},
        {"uniform-32K", uniform_to_32k},
        {"skewed-1K", skewed_to_1k},
        {"skewed-32K", skewed_to_32k},
        {"idle-threads", idle_threads},
        {"sparse-buffers", sparse_buffers},
        {"giant-blocks", giant_blocks},
        {"tidy", tidy_server},
        {"leaking", leaking_server},
        {"slowly-leaking", slowly_leaking_server},
        {"leaking-loop", leaking_loop},
        {"leaks-to-report", leaks_to_report},
        {"all-lost", all_lost},
        {"most-lost", most_lost},
        {"all-lost-wrapped", all_lost_through_wrappers},
        {"most-lost-wrapped", most_lost_through_wrappers},
        {"islands-none", no_islands},
        {"islands-1M", sparse_islands},
        {"islands-128K", dense_islands},
        {"drop", drop_by_freeing},
    };
    return run_workload(workloads, COUNT_OF(workloads), argc, argv);
}
