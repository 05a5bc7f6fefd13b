// Loses as many blocks of 4000 bytes as its argument says.
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    for (long left = argc > 1 ? strtol(argv[1], NULL, 10) : 0; left > 0; left--)
        memset(malloc(4000), 1, 4000);
    return 0;
}
