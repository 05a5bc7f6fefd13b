#ifndef GLEANER_REPORT_GZIP_H
#define GLEANER_REPORT_GZIP_H

#include <stdio.h>

// Writes the bytes as a gzip file (RFC 1952) without compressing them, for readers that insist on that wrapping.
void gzip_store(FILE *out, const void *bytes, size_t size);

#endif
