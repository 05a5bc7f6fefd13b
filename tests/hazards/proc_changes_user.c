// A file server takes on the client's identity for each request, which ends every process that works for the collector.
// Its leaks are reclaimed all the same.
#include "hazard.h"

enum { TABLE_MB = 12, REQUESTS = 4096, LEAKS_PER_REQUEST = 64 };

int main(void) {
    // Big enough for workers to be used.
    void **volatile table = malloc((size_t)TABLE_MB * MB);
    REQUIRE(table);
    memset(table, 0, (size_t)TABLE_MB * MB);
    table[0] = make(MEDIUM, 1);
    scrub();
    for (int request = 0; request < REQUESTS; request++) {
        EXPECT(seteuid(geteuid()) == 0);
        lose(1024, LEAKS_PER_REQUEST);
    }
    verify(table[0], MEDIUM, 1, "large block");
    return finish();
}
