#include "command/library.h"

#include "command/fail.h"
#include "inspect/executable.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char *command_folder(void) {
    char *path = executable_self();
    if (!path)
        refuse("cannot tell where the command is installed: %m");
    *strrchr(path, '/') = '\0';
    return path;
}

// The loader splits its lists at these characters, expands $LIB and its kin, and has no quoting.
static bool loader_can_read(const char *path) {
    return !strpbrk(path, " :;$");
}

// Whoever can write here chooses the code that the program runs. Others may pass through, for a daemon's children
// often run as another user.
static bool make_own_folder(const char *path) {
    struct stat status;
    if (mkdir(path, 0711) != 0 && errno != EEXIST)
        return false;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

static bool make_link(const char *link, const char *target) {
    char found[PATH_MAX] = "";
    if (symlink(target, link) != 0 && errno != EEXIST)
        return false;
    return readlink(link, found, sizeof found - 1) > 0 && strcmp(found, target) == 0;
}

// A symbolic link to the folder, under a name that the loader can read. It has to outlast the command, for the sake of
// the program's descendants, so it is named by a hash (FNV-1a) of its target and shared by every run.
static char *alias_of(const char *folder) {
    uint64_t hash = 0xcbf29ce484222325;
    for (const char *c = folder; *c; c++)
        hash = (hash ^ (unsigned char)*c) * 0x100000001b3;

    const char *places[] = {getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), "/tmp"};
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        if (!places[i] || places[i][0] != '/' || !loader_can_read(places[i]))
            continue;
        char *links = format_text("%s/gleaner-links-%u", places[i], geteuid());
        char *link = format_text("%s/%016" PRIx64, links, hash);
        bool made = make_own_folder(links) && make_link(link, folder);
        free(links);
        if (made)
            return link;
        free(link);
    }
    refuse(
        "the loader cannot use a path with a space, colon, semicolon or dollar sign, and no link to %s could be made "
        "in XDG_RUNTIME_DIR, TMPDIR or /tmp",
        folder);
}

static char *resolve_if_holding(const char *folder, const char *name) {
    char *path = format_text("%s/%s", folder, name);
    bool holds = access(path, R_OK) == 0;
    free(path);
    return holds ? realpath(folder, NULL) : NULL;
}

char *library_folder(const char *name, const char *installed, const char *built) {
    char *home = command_folder();
    char *in_build_tree = format_text("%s/%s", home, built);
    char *in_libdir = format_text("%s/%s/%s", home, LIBDIR_FROM_BINDIR, installed);
    char *folder = resolve_if_holding(in_build_tree, name);
    if (!folder)
        folder = resolve_if_holding(in_libdir, name);
    if (!folder)
        refuse("cannot find %s in %s", name, in_libdir);
    free(in_libdir);
    free(in_build_tree);
    free(home);

    if (loader_can_read(folder))
        return folder;
    char *alias = alias_of(folder);
    free(folder);
    return alias;
}
