// Coroutine libraries switch with _setjmp and _longjmp, and glibc scrambles some of the registers that they save.
// A suspended coroutine keeps its stack, which only its jmp_buf points to, and the blocks in its registers.
#undef _FORTIFY_SOURCE
#include "hazard.h"
#include <setjmp.h>
#include <ucontext.h>

enum { WAYS = 3 };
static sigjmp_buf home, suspended[WAYS];

// It saves no register of its caller's, so the copies in the jmp_buf are the only ones.
APART void yield(int way) {
    if (way == 0 && _setjmp(suspended[0]))
        return;
    if (way == 1 && (setjmp)(suspended[1]))
        return;
    if (way == 2 && sigsetjmp(suspended[2], true))
        return;
    siglongjmp(home, 1);
}

// Enough blocks for one to be in the frame pointer's register.
static void body(int way) {
    void *a = make(MEDIUM, 0), *b = make(MEDIUM, 1), *c = make(MEDIUM, 2), *d = make(MEDIUM, 3), *e = make(MEDIUM, 4);
    scrub();
    yield(way);
    void *const blocks[] = {a, b, c, d, e};
    for (int i = 0; i < COUNT(blocks); i++)
        verify(blocks[i], MEDIUM, i, "register of a suspended coroutine");
    siglongjmp(home, 1);
}

APART void launch(int way) {
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = malloc(LARGE), .ss_size = LARGE};
    makecontext(&context, (void (*)(void))body, 1, way);
    if (!sigsetjmp(home, false))
        setcontext(&context);
}

APART void resume(int way) {
    if (!sigsetjmp(home, false))
        siglongjmp(suspended[way], 1);
}

int main(void) {
    for (int way = 0; way < WAYS; way++)
        launch(way);
    churn();
    for (int way = 0; way < WAYS; way++)
        resume(way);
    return finish();
}
