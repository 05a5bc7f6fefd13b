// Loads each library that is named for as long as there is room, and then runs the last one's `work`.
#include <dlfcn.h>
#include <stdio.h>

int main(int count, char **names) {
    int next = 1;
    while (next < count - 1 && dlopen(names[next], RTLD_NOW))
        next++;
    if (count > 2 && next == count - 1)
        return puts("the static block was not filled"), 1;
    void *plugin = dlopen(names[count - 1], RTLD_NOW);
    if (!plugin)
        return puts(dlerror()), 1;
    return ((int (*)(void))dlsym(plugin, "work"))();
}
