libcore_la_SOURCES += \
	src/heap/allocate.c \
	src/heap/alteration.c \
	src/heap/arena.h \
	src/heap/arena_pool.c src/heap/arena_pool.h \
	src/heap/block.h \
	src/heap/block_lists.c src/heap/block_lists.h \
	src/heap/block_supply.c src/heap/block_supply.h \
	src/heap/common_arena.c src/heap/common_arena.h \
	src/heap/heap.c src/heap/heap.h \
	src/heap/huge_pages.c src/heap/huge_pages.h \
	src/heap/label.h \
	src/heap/page_heap.c src/heap/page_heap.h \
	src/heap/reclaim.c src/heap/reclaim.h \
	src/heap/size_class.c src/heap/size_class.h \
	src/heap/slot_cache.c src/heap/slot_cache.h \
	src/heap/stranded.c src/heap/stranded.h \
	src/heap/verify.c
