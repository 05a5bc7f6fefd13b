# benchmarks/run builds its own workloads (see workloads.mk), so they are only distributed here.
EXTRA_DIST += benchmarks/README.md benchmarks/headline benchmarks/run benchmarks/workloads.mk benchmarks/collector \
	benchmarks/common benchmarks/malloc benchmarks/programs benchmarks/runner benchmarks/tools
