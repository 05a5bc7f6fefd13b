// Workloads for libgc. `scale` is the amount of work, with 100 about a second; `megabytes` is the live data.
#ifndef BENCHMARKS_COLLECTOR_WORKLOADS_H
#define BENCHMARKS_COLLECTOR_WORKLOADS_H

#include "../common/workload.h"

#include <gc.h>

uint64_t binary_trees(size_t scale, size_t threads);
uint64_t sorted_lists(size_t scale, size_t threads);
uint64_t hash_tables(size_t scale, size_t threads);

uint64_t shuffled_graph(size_t megabytes, size_t threads);
uint64_t tangled_graph(size_t megabytes, size_t threads);
uint64_t steady_heap(size_t megabytes, size_t threads);

uint64_t cache_stalls(size_t megabytes, size_t threads);
uint64_t busy_cache_stalls(size_t megabytes, size_t threads);
uint64_t scattered_write_stalls(size_t megabytes, size_t threads);
uint64_t long_list_stalls(size_t megabytes, size_t threads);
uint64_t machine_stalls(size_t milliseconds, size_t threads);

#endif
