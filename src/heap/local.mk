libcore_la_SOURCES += \
	src/heap/allocate.c \
	src/heap/arena.h \
	src/heap/arena_pool.c src/heap/arena_pool.h \
	src/heap/block.h \
	src/heap/block_lists.c src/heap/block_lists.h \
	src/heap/block_supply.c src/heap/block_supply.h \
	src/heap/heap.c src/heap/heap.h \
	src/heap/label.h \
	src/heap/page_heap.c src/heap/page_heap.h \
	src/heap/reclaim.c src/heap/reclaim.h \
	src/heap/size_class.c src/heap/size_class.h \
	src/heap/verify.c
