#include "leaks/unwind/modules.h"

#include "base/meta.h"
#include "heap/heap.h"
#include "leaks/unwind/debug_frame.h"
#include "leaks/unwind/elf_file.h"
#include "leaks/unwind/images.h"
#include "platform/os.h"
#include "platform/sys.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

uint8_t module_name_filter[MODULE_NAME_BITS / 8];
static struct registry modules;

uint32_t module_count(void) {
    return PUBLISHED(modules.count);
}

const struct module *module_numbered(uint32_t number) {
    return registry_get(&modules, number);
}

const struct module *module_known_at(uintptr_t address) {
    for (uint32_t number = module_count(); number; number--) {
        const struct module *module = module_numbered(number);
        if (PUBLISHED(module->loaded) && module_holds(module, address))
            return module;
    }
    return NULL;
}

static struct module_file file_at(const char *path) {
    struct stat status = {0};
    SYS_CALL(SYS_newfstatat, AT_FDCWD, path, &status, 0);
    return (struct module_file){status.st_ino, (uint64_t)status.st_size,
                                (uint64_t)status.st_mtim.tv_sec * NS_PER_S + (uint64_t)status.st_mtim.tv_nsec};
}

static struct module *find_or_add(const struct image *image) {
    static char path[PATH_MAX];
    struct module_item item = {.bias = image->bias, .build_id_size = min_size(image->build_id_size, BUILD_ID_LIMIT)};
    if (image->build_id)
        memcpy(item.build_id, image->build_id, item.build_id_size);
    image_path(image, path);
    struct module_file file = file_at(path);
    for (uint32_t number = modules.count; number; number--) {
        struct module *old = registry_get(&modules, number);
        if (memcmp(&old->item, &item, sizeof item) == 0 && strcmp(old->path, path) == 0 &&
            (item.build_id_size || memcmp(&old->file, &file, sizeof file) == 0))
            return old;
    }
    struct module *module = modules.count < MODULE_LIMIT ? store_take(sizeof *module + strlen(path) + 1) : NULL;
    if (!module)
        return NULL;
    *module = (struct module){.number = modules.count + 1, .span = image->span, .item = item, .file = file};
    memcpy(module->path, path, strlen(path) + 1);
    return registry_add(&modules, module) ? module : NULL;
}

// dlclose is not the only way to unload: libc drops its converters and name services unasked. But the loader always
// frees the module's name.
static void record(const struct image *image, void *wanted) {
    if (wanted && !image_span_holds(&image->span, *(uintptr_t *)wanted))
        return;
    store_lock();
    struct module *module = module_known_at(image->span.begin) ? NULL : find_or_add(image);
    if (module) {
        if (heap_find(image->name, &(struct object){0}))
            cpu_or_byte(&module_name_filter[module_name_bit(image->name) / 8], 1 << module_name_bit(image->name) % 8);
        module->loader_name = (uintptr_t)image->name;
        PUBLISH(module->loaded, true);
    }
    store_unlock();
}

const struct module *module_at(uintptr_t address) {
    if (!module_known_at(address))
        images_each(record, &address);
    return module_known_at(address);
}

void modules_record_all(void) {
    images_each(record, NULL);
}

static void copy_debug_frame(struct module *module) {
    struct module_file now = file_at(module->path);
    int file = memcmp(&now, &module->file, sizeof now) == 0 ? os_open(module->path) : -1;
    if (file < 0)
        return;
    struct file_part part = elf_file_section(file, ".debug_frame");
    uint8_t *bytes = part.size && part.size < now.size ? meta_allocate(part.size) : NULL;
    if (bytes && elf_file_read(file, part, bytes)) {
        module->debug_frame.bytes = bytes;
        module->debug_frame.size = part.size;
    } else if (bytes) {
        meta_free(bytes, part.size);
    }
    os_close(file);
}

struct frame_rule module_frame_rule(const struct module *module, uintptr_t address) {
    struct module *record = registry_get(&modules, module->number);
    if (!record->debug_frame.sought)
        copy_debug_frame(record);
    record->debug_frame.sought = true;
    if (!record->debug_frame.bytes)
        return (struct frame_rule){.shape = FRAME_UNKNOWN};
    return debug_frame_rule(record->debug_frame.bytes, record->debug_frame.size, address - record->item.bias);
}

// After an unloading each module is taken for gone, and those that are still there get their records back.
void modules_notice_changes(void) {
    static struct image_changes known;
    struct image_changes now = images_changes();
    if (now.unloaded != known.unloaded)
        for (uint32_t number = module_count(); number; number--)
            PUBLISH(((struct module *)registry_get(&modules, number))->loaded, false);
    if (now.unloaded != known.unloaded || now.loaded != known.loaded)
        modules_record_all();
    known = now;
}

bool module_unloading(const void *block) {
    for (uint32_t number = module_count(); number; number--) {
        struct module *module = registry_get(&modules, number);
        if (PUBLISHED(module->loaded) && module->loader_name == (uintptr_t)block) {
            PUBLISH(module->loaded, false);
            return true;
        }
    }
    return false;
}
