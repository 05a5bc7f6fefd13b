// Stands in for a free-threaded Python, which exports this function. Prints the allocator that it is told to use.
#include <stdio.h>
#include <stdlib.h>

void _Py_DecRefShared(void *object);
void _Py_DecRefShared(void *object) {
    (void)object;
}

int main(void) {
    return puts(getenv("PYTHONMALLOC")) < 0;
}
