// A server in miniature that grows in two ways: it loses each request that it rejects, and never trims its cache.
// It serves for a minute.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BODY_SIZE = 12000, PAGE_SIZE = 2000, SECONDS = 60 };

struct request {
    int number;
    char *body;
};

struct page {
    struct page *next;
    char text[PAGE_SIZE];
};

static struct page *cache;

static struct request *read_request(int number) {
    struct request *request = malloc(sizeof *request);
    char *body = malloc(BODY_SIZE);
    if (!request || !body)
        abort();
    *request = (struct request){number, memset(body, 'x', BODY_SIZE)};
    return request;
}

static void remember(const struct request *request) {
    struct page *page = malloc(sizeof *page);
    if (!page)
        abort();
    memcpy(page->text, request->body, PAGE_SIZE);
    page->next = cache;
    cache = page;
}

static void serve(int number) {
    struct request *request = read_request(number);
    if (request->number % 3 == 0)
        return; // NOLINT(clang-analyzer-unix.Malloc): this is the leak
    remember(request);
    free(request->body);
    free(request);
}

int main(void) {
    time_t start = time(NULL);
    for (int number = 1; time(NULL) < start + SECONDS; number++) {
        serve(number);
        usleep(500);
    }
    return cache == NULL;
}
