// For programs that lose one block in each of many ways. Each block has a size of its own, to tell them apart.
#include <stdlib.h>

// Keeps a frame, but leaves the compiler free to make clones of the function.
#define FRAME __attribute__((noinline))

// Makes the block look used, and keeps the call from being a tail call.
#define LOSE(block) __asm__ volatile("" : : "r"(block) : "memory")

// Overwrites the dead part of the stack, where a pointer could linger.
FRAME static void scrub(void) {
    volatile char junk[1 << 14];
    for (size_t i = 0; i < sizeof junk; i++)
        junk[i] = 0;
}
