// Leaks from functions that are named as rustc names them, in each of its two manglings.
#include <stdlib.h>

#ifndef HASH
#define HASH "0123456789abcdef"
#endif

void legacy(void) __asm__("_ZN4demo13Pool$LT$T$GT$4grow17h" HASH "E");
void v0(void) __asm__("_RNvCs" HASH "_4demo4fill");

static void *volatile block;

void legacy(void) {
    block = malloc(10);
}

void v0(void) {
    block = malloc(20);
}

int main(void) {
    legacy();
    v0();
    block = NULL;
    return 0;
}
