// A library with thread-local variables. It is built twice: to have them from malloc, and in the static block.

#ifndef PLUGIN_SLOTS
#define PLUGIN_SLOTS 1
#endif

static __thread void *slots[PLUGIN_SLOTS];

__attribute__((visibility("default"))) void **plugin_slots(void);
void **plugin_slots(void) {
    return slots;
}
