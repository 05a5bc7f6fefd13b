#include "leaks/unwind/images.h"

#include "platform/arch/cpu.h"
#include "platform/sys.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <string.h>

struct visitor {
    void (*visit)(const struct image *image, void *context);
    void *context;
};

static pthread_mutex_t stand_in = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP, *loader_lock = &stand_in;

struct lock_search {
    char *globals;
    size_t size;
    unsigned nesting;
};

// The lock has no name, but it is the only one among the loader's variables that this thread then holds so deeply.
static int look_for_lock(struct dl_phdr_info *info, size_t size, void *argument) {
    enum { TELLING_DEPTH = 11 };
    (void)info, (void)size;
    struct lock_search *search = argument;
    if (++search->nesting < TELLING_DEPTH)
        return dl_iterate_phdr(look_for_lock, search);
    int self = (int)SYS_CALL(SYS_gettid);
    for (size_t at = 0; at + sizeof stand_in <= search->size; at += sizeof(void *)) {
        pthread_mutex_t *mutex = (pthread_mutex_t *)(search->globals + at);
        if (mutex->__data.__owner == self && mutex->__data.__count == TELLING_DEPTH &&
            mutex->__data.__kind == PTHREAD_MUTEX_RECURSIVE)
            loader_lock = mutex;
    }
    return 1;
}

void images_find_lock(void) {
    char *globals = dlsym(RTLD_DEFAULT, "_rtld_global");
    Dl_info info;
    const Elf64_Sym *symbol = NULL;
    if (globals && dladdr1(globals, &info, (void **)&symbol, RTLD_DL_SYMENT) && symbol)
        dl_iterate_phdr(look_for_lock, &(struct lock_search){globals, symbol->st_size, 0});
}

void images_lock(void) {
    pthread_mutex_lock(loader_lock);
}

bool images_try_lock(void) {
    return pthread_mutex_trylock(loader_lock) == 0;
}

void images_unlock(void) {
    pthread_mutex_unlock(loader_lock);
}

// The lock that dlopen holds throughout lies just before this one. From glibc 2.35 on, the one for thread-local storage
// lies just after it.
static bool is_loaders_lock(const pthread_mutex_t *mutex) {
    return mutex->__data.__kind == PTHREAD_MUTEX_RECURSIVE;
}

static bool try_lock_afresh(pthread_mutex_t *mutex) {
    if (pthread_mutex_trylock(mutex) != 0)
        return false;
    if (mutex->__data.__count == 1)
        return true;
    pthread_mutex_unlock(mutex);
    return false;
}

bool images_try_lock_loading(void) {
    return loader_lock != &stand_in && is_loaders_lock(loader_lock - 1) && try_lock_afresh(loader_lock - 1);
}

void images_unlock_loading(void) {
    pthread_mutex_unlock(loader_lock - 1);
}

bool images_try_lock_idle_loader(void) {
    if (loader_lock->__data.__count != 1 || !images_try_lock_loading())
        return false;
    if (_r_debug.r_state == RT_CONSISTENT && (!is_loaders_lock(loader_lock + 1) || try_lock_afresh(loader_lock + 1)))
        return true;
    images_unlock_loading();
    return false;
}

void images_unlock_idle_loader(void) {
    if (is_loaders_lock(loader_lock + 1))
        pthread_mutex_unlock(loader_lock + 1);
    images_unlock_loading();
}

bool images_are_half_changed(void) {
    return loader_lock->__data.__count > 1 && _r_debug.r_state != RT_CONSISTENT;
}

void images_unlock_in_child(void) {
    loader_lock->__data.__owner = (int)SYS_CALL(SYS_gettid);
    images_unlock();
}

static uintptr_t aligned_up(uintptr_t value, uintptr_t step) {
    return (value + step - 1) & ~(step - 1);
}

static void find_build_id(struct image *image, const Elf64_Phdr *segment) {
    uintptr_t at = image->bias + segment->p_vaddr, end = at + segment->p_filesz, step = segment->p_align == 8 ? 8 : 4;
    while (at + sizeof(Elf64_Nhdr) <= end) {
        const Elf64_Nhdr *note = (const Elf64_Nhdr *)at;
        uintptr_t body = aligned_up(at + sizeof *note + note->n_namesz, step);
        at = aligned_up(body + note->n_descsz, step);
        if (at <= end && note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof "GNU" &&
            memcmp(note + 1, "GNU", sizeof "GNU") == 0) {
            image->build_id = (const void *)body;
            image->build_id_size = note->n_descsz;
        }
    }
}

static int describe(struct dl_phdr_info *info, size_t size, void *argument) {
    (void)size;
    struct image image = {.name = info->dlpi_name, .bias = info->dlpi_addr};
    struct image_span *span = &image.span;
    for (const Elf64_Phdr *segment = info->dlpi_phdr; segment < info->dlpi_phdr + info->dlpi_phnum; segment++) {
        if (segment->p_type == PT_NOTE)
            find_build_id(&image, segment);
        if (segment->p_type != PT_LOAD)
            continue;
        uintptr_t start = image.bias + segment->p_vaddr, begin = start & -(uintptr_t)PAGE_BYTES;
        uintptr_t gap_begin = aligned_up(span->end, PAGE_BYTES);
        if (!span->begin) {
            span->begin = begin;
            image.first_end = aligned_up(start + segment->p_filesz, PAGE_BYTES);
        } else if (begin > gap_begin + (span->gap_end - span->gap_begin)) {
            span->gap_begin = gap_begin;
            span->gap_end = begin;
        }
        span->end = start + segment->p_memsz;
    }
    const struct visitor *visitor = argument;
    if (span->begin)
        visitor->visit(&image, visitor->context);
    return 0;
}

void images_each(void (*visit)(const struct image *image, void *context), void *context) {
    dl_iterate_phdr(describe, &(struct visitor){visit, context});
}

static int read_changes(struct dl_phdr_info *info, size_t size, void *changes) {
    (void)size;
    *(struct image_changes *)changes = (struct image_changes){info->dlpi_adds, info->dlpi_subs};
    return 1;
}

struct image_changes images_changes(void) {
    struct image_changes changes = {0};
    dl_iterate_phdr(read_changes, &changes);
    return changes;
}

static char *put_hexadecimal(char *to, uintptr_t value) {
    for (int shift = (63 - __builtin_clzl(value | 1)) / 4 * 4; shift >= 0; shift -= 4)
        *to++ = "0123456789abcdef"[value >> shift & 15];
    return to;
}

// A relative name is no use: the program may have changed directory since it loaded the file.
void image_path(const struct image *image, char path[PATH_MAX]) {
    long length = -1;
    if (image->name[0] != '/') {
        char link[64] = "";
        char *at = put_hexadecimal(stpcpy(link, "/proc/self/map_files/"), image->span.begin);
        put_hexadecimal(stpcpy(at, "-"), image->first_end);
        length = SYS_CALL(SYS_readlinkat, AT_FDCWD, link, path, PATH_MAX - 1);
    }
    if (length < 0 && !image->name[0])
        length = SYS_CALL(SYS_readlinkat, AT_FDCWD, "/proc/thread-self/exe", path, PATH_MAX - 1);
    if (length < 0) {
        length = (long)strnlen(image->name, PATH_MAX - 1);
        memcpy(path, image->name, (size_t)length);
    }
    path[length] = '\0';
}
