// Releases a block from each of malloc, new and new[] in each way. With an argument, only in the right ones.
#include <cstdlib>
#include <string>
#include <vector>

#define SCENE extern "C" __attribute__((noinline)) void

static void *volatile block;

#define PAIR(name, allocation, release)                                                                                \
    SCENE name() {                                                                                                     \
        block = allocation;                                                                                            \
        release;                                                                                                       \
        block = nullptr;                                                                                               \
    }

PAIR(malloc_free, malloc(1), free(block))
PAIR(new_delete, new int, delete static_cast<int *>(block))
PAIR(array_array, new char[3], delete[] static_cast<char *>(block))
PAIR(new_free, new int, free(block))
PAIR(new_array, new char, delete[] static_cast<char *>(block))
PAIR(array_free, new char[6], free(block))
PAIR(array_delete, new char[7], delete static_cast<char *>(block))
PAIR(malloc_delete, malloc(8), delete static_cast<long *>(block))
PAIR(malloc_array, malloc(9), delete[] static_cast<char *>(block))

int main(int argc, char **) {
    std::vector<std::string> words(100, std::string(100, 'x'));
    malloc_free(), new_delete(), array_array();
    if (argc == 1)
        new_free(), new_array(), array_free(), array_delete(), malloc_delete(), malloc_array();
    return 0;
}
