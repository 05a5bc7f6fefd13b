#include "inspect/executable.h"

#include "platform/arch/cpu.h"

#include <elf.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

// The kernel's limits on a #! line and on scripts that interpret scripts.
enum { SCRIPT_LINE_SIZE = 256, SCRIPT_DEPTH = 5 };

static bool is_runnable(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

static bool search_path(const char *name, char path[PATH_MAX]) {
    if (strchr(name, '/'))
        return snprintf(path, PATH_MAX, "%s", name) < PATH_MAX && is_runnable(path);
    const char *list = getenv("PATH");
    for (const char *entry = list ? list : "/bin:/usr/bin";; entry++) {
        int length = (int)strcspn(entry, ":");
        if (snprintf(path, PATH_MAX, "%.*s%s%s", length, entry, length ? "/" : "", name) < PATH_MAX &&
            is_runnable(path))
            return true;
        entry += length;
        if (!*entry)
            return false;
    }
}

// Replaces the path of a script with its interpreter's, looking through `env NAME`. False if it is no script.
static bool follow_script(char path[PATH_MAX]) {
    char line[SCRIPT_LINE_SIZE + 1] = "";
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t length = read(file, line, SCRIPT_LINE_SIZE);
    close(file);
    if (length < 2 || strncmp(line, "#!", 2) != 0)
        return false;

    line[strcspn(line, "\n")] = '\0';
    char *rest;
    char *word = strtok_r(line + 2, " \t", &rest);
    if (!word)
        return false;
    if (strcmp(basename(word), "env") == 0) {
        char *name = strtok_r(NULL, " \t", &rest);
        while (name && (name[0] == '-' || strchr(name, '=')))
            name = strtok_r(NULL, " \t", &rest);
        if (name && search_path(name, path))
            return true;
    }
    snprintf(path, PATH_MAX, "%s", word);
    return true;
}

// The loader ignores our variables when exec raises privilege, which a set-uid bit alone need not do.
static enum obstacle privilege_obstacle(const char *path) {
    struct stat status;
    struct statvfs mount;
    if (stat(path, &status) != 0 || (statvfs(path, &mount) == 0 && (mount.f_flag & ST_NOSUID)))
        return OBSTACLE_NONE;
    if (prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) != 1) {
        if ((status.st_mode & S_ISUID) && status.st_uid != getuid())
            return OBSTACLE_SET_UID;
        if ((status.st_mode & S_ISGID) && (status.st_mode & S_IXGRP) && status.st_gid != getgid())
            return OBSTACLE_SET_GID;
    }
    if (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0)
        return OBSTACLE_CAPABILITIES;
    return OBSTACLE_NONE;
}

static bool read_at(int file, void *into, size_t size, Elf64_Off offset) {
    return pread(file, into, size, (off_t)offset) == (ssize_t)size;
}

static bool has_soname(int file, const Elf64_Phdr *dynamic) {
    Elf64_Dyn entry;
    for (Elf64_Off at = 0; at < dynamic->p_filesz; at += sizeof entry) {
        if (!read_at(file, &entry, sizeof entry, dynamic->p_offset + at) || entry.d_tag == DT_NULL)
            break;
        if (entry.d_tag == DT_SONAME)
            return true;
    }
    return false;
}

static enum obstacle elf_obstacle(int file) {
    Elf64_Ehdr header;
    if (!read_at(file, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return OBSTACLE_NONE;
    if (header.e_ident[EI_CLASS] == ELFCLASS32)
        return OBSTACLE_32_BIT;
    if (header.e_machine != ARCH_ELF_MACHINE)
        return OBSTACLE_OTHER_MACHINE;

    // The loader, run as a program, names no loader either. Unlike a static PIE it has a soname.
    bool is_loader = false;
    for (unsigned i = 0; i < header.e_phnum; i++) {
        Elf64_Phdr segment;
        if (!read_at(file, &segment, sizeof segment, header.e_phoff + i * sizeof segment))
            return OBSTACLE_NONE;
        if (segment.p_type == PT_INTERP) {
            char loader[PATH_MAX] = "";
            bool readable =
                segment.p_filesz < sizeof loader && read_at(file, loader, segment.p_filesz, segment.p_offset);
            return readable && strstr(loader, "ld-musl") ? OBSTACLE_MUSL : OBSTACLE_NONE;
        }
        if (segment.p_type == PT_DYNAMIC)
            is_loader = has_soname(file, &segment);
    }
    return is_loader ? OBSTACLE_NONE : OBSTACLE_STATIC;
}

enum obstacle executable_obstacle(const char *name, char interpreter[PATH_MAX]) {
    char path[PATH_MAX];
    interpreter[0] = '\0';
    if (!search_path(name, path))
        return OBSTACLE_NONE;
    for (int depth = 0; follow_script(path); depth++) {
        if (depth == SCRIPT_DEPTH || !is_runnable(path))
            return OBSTACLE_NONE;
        snprintf(interpreter, PATH_MAX, "%s", path);
    }

    enum obstacle obstacle = OBSTACLE_NONE;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file >= 0) {
        obstacle = elf_obstacle(file);
        close(file);
    }
    return obstacle != OBSTACLE_NONE ? obstacle : privilege_obstacle(path);
}

char *executable_self(void) {
    char *path = realpath("/proc/self/exe", NULL);
    return path ? path : realpath((const char *)getauxval(AT_EXECFN), NULL);
}
