#include "report/symbols/source_text.h"

#include "report/symbols/names.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// More than a line that a person wrote; a generated one may be a megabyte.
enum { SHOWN_LIMIT = 200 };

// Only a regular file is opened: the name comes from the program, and opening a pipe would wait for ever.
const char *source_text(struct pool *pool, const struct frame *frame) {
    struct stat status;
    FILE *file = frame->line && stat(frame->file, &status) == 0 && S_ISREG(status.st_mode) && status.st_size
                     ? fopen(frame->file, "re")
                     : NULL;
    if (!file)
        return "";
    char text[SHOWN_LIMIT];
    size_t length = 0;
    unsigned line = 1;
    for (int byte; line <= frame->line && length < sizeof text && (byte = getc_unlocked(file)) != EOF;) {
        if (byte == '\n')
            line++;
        else if (line == frame->line && (length || !isspace(byte)))
            text[length++] = byte == '\t' ? ' ' : (char)byte;
    }
    fclose(file);
    while (length && isspace((unsigned char)text[length - 1]))
        length--;
    return pool_text(pool, text, length);
}

static const char *without_dots(struct pool *pool, const char *file) {
    char *path = pool_take(pool, strlen(file) + 2, 1), *to = path;
    size_t parts = 0; // that a .. can undo
    for (size_t length; *file; file += length + (file[length] == '/')) {
        length = strcspn(file, "/");
        bool is_up = length == 2 && starts_with(file, "..");
        if (is_up && parts) {
            char *slash = memrchr(path, '/', (size_t)(to - path));
            to = slash ? slash : path;
            parts--;
        } else if (length > (file[0] == '.')) {
            to = mempcpy(stpcpy(to, to > path ? "/" : ""), file, length);
            parts += !is_up;
        }
    }
    *to = '\0';
    return path;
}

const char *source_path_beside(struct pool *pool, const char *file, const char *module) {
    char path[PATH_MAX];
    file = without_dots(pool, file);
    for (size_t length = access(file, F_OK) == 0 ? 0 : strlen(module); length-- > 1;)
        if (module[length] == '/' && snprintf(path, sizeof path, "%.*s/%s", (int)length, module, file) < PATH_MAX &&
            access(path, F_OK) == 0)
            return pool_format(pool, "%s", path);
    return file;
}

// A build in a folder of its own gives paths such as build/../src/main.c.
static const char *resolved(struct pool *pool, const char *file) {
    char real[PATH_MAX];
    return realpath(file, real) ? pool_format(pool, "%s", real) : file + (starts_with(file, "./") ? strlen("./") : 0);
}

const char *source_path_from_here(struct pool *pool, const char *file) {
    char here[PATH_MAX];
    const char *path = resolved(pool, file);
    return getcwd(here, sizeof here) && starts_with(path, here) && path[strlen(here)] == '/' ? path + strlen(here) + 1
                                                                                             : path;
}

// In a submodule .git is a file, and the repository that a code host knows is the outer one.
const char *source_path_in_repository(struct pool *pool, const char *file) {
    const char *path = resolved(pool, file), *found = NULL;
    for (size_t length = path[0] == '/' ? strlen(path) : 0; length-- > 1;) {
        struct stat status;
        if (path[length] != '/' || stat(pool_format(pool, "%.*s/.git", (int)length, path), &status) != 0)
            continue;
        found = path + length + 1;
        if (S_ISDIR(status.st_mode))
            break;
    }
    return found ? found : source_path_from_here(pool, file);
}
