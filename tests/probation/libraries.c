// libraries NAME MEGABYTES: uses a real library, which it loads by name so that no header is needed. The first five
// leak about that much, by leaving out the library's own call to free. fontconfig hides pointers, and is asked for its
// data.
#include "hidden.h"

#include <dlfcn.h>

static void *library;
static char text[2048];

#define CALL(result, name, parameters, ...) ((result(*) parameters)symbol(name))(__VA_ARGS__)

static void *symbol(const char *name) {
    void *address = dlsym(library, name);
    REQUIRE(address);
    return address;
}

// Each of these loses one object, and returns roughly its size.
static size_t xml(void) {
    char document[sizeof text + 64];
    int length = snprintf(document, sizeof document, "<a b='c'><d>%s</d><e/></a>", text);
    REQUIRE(CALL(void *, "xmlReadMemory", (const char *, int, void *, void *, int), document, length, NULL, NULL, 0));
    return 6000;
}

static size_t json(void) {
    char document[sizeof text + 64];
    snprintf(document, sizeof document, "{\"a\": [1, 2.5, \"%s\"], \"b\": {}}", text);
    REQUIRE(CALL(void *, "json_tokener_parse", (const char *), document));
    return 4200;
}

// A statement that is never finalised stays on its connection's list, so it is results that are lost.
static size_t sqlite(void) {
    static void *database;
    char query[sizeof text + 64], **table;
    int rows, columns;
    REQUIRE(database || CALL(int, "sqlite3_open", (const char *, void **), ":memory:", &database) == 0);
    snprintf(query, sizeof query, "select '%s' as a, hex(zeroblob(1000)) as b", text);
    REQUIRE(CALL(int, "sqlite3_get_table", (void *, const char *, char ***, int *, int *, void *), database, query,
                 &table, &rows, &columns, NULL) == 0);
    return 4200;
}

static size_t openssl(void) {
    REQUIRE(CALL(void *, "BN_bin2bn", (const char *, int, void *), text, sizeof text, NULL));
    void *digest = CALL(void *, "EVP_MD_CTX_new", (void));
    REQUIRE(CALL(int, "EVP_DigestInit_ex", (void *, void *, void *), digest, CALL(void *, "EVP_sha256", (void)), NULL));
    return 2300;
}

static size_t glib(void) {
    REQUIRE(CALL(void *, "g_list_append", (void *, void *), NULL, CALL(void *, "g_string_new", (const char *), text)));
    return 2100;
}

static void fontconfig(int megabytes) {
    static void *patterns[500];
    for (int i = 0; i < COUNT(patterns); i++) {
        patterns[i] = CALL(void *, "FcPatternCreate", (void));
        CALL(int, "FcPatternAddInteger", (void *, const char *, int), patterns[i], "weight", i);
    }
    for (size_t size = 16; size < 1024; size += 16)
        lose(size, (size_t)megabytes * MB / 64 / size);
    for (int i = 0, weight; i < COUNT(patterns); i++)
        EXPECT(CALL(int, "FcPatternGetInteger", (void *, const char *, int, int *), patterns[i], "weight", 0,
                    &weight) == 0 &&
               weight == i);
}

int main(int argc, char **argv) {
    static const struct {
        const char *name, *file;
        size_t (*lose_one)(void);
    } libraries[] = {{"libxml2", "libxml2.so.2", xml},      {"json-c", "libjson-c.so.5", json},
                     {"sqlite", "libsqlite3.so.0", sqlite}, {"openssl", "libcrypto.so.3", openssl},
                     {"glib", "libglib-2.0.so.0", glib},    {"fontconfig", "libfontconfig.so.1", NULL}};
    REQUIRE(argc == 3);
    memset(text, 'x', sizeof text - 64);
    for (int i = 0; i < COUNT(libraries); i++) {
        if (strcmp(argv[1], libraries[i].name) != 0)
            continue;
        if (!(library = dlopen(libraries[i].file, RTLD_NOW)))
            return 77;
        if (!libraries[i].lose_one)
            fontconfig(atoi(argv[2]));
        for (size_t lost = 0; libraries[i].lose_one && lost < (size_t)atoi(argv[2]) * MB;)
            lost += libraries[i].lose_one();
        printf("peak %ld MB\n", peak_mb());
        fflush(stdout);
        return finish_under(120);
    }
    return 2;
}
