// Names come from the watched program and may hold any bytes. These keep them text in each syntax.
#ifndef GLEANER_REPORT_ESCAPE_H
#define GLEANER_REPORT_ESCAPE_H

#include "base/json.h"

#include <stdio.h>

// For a terminal or a format of lines: `substitute` stands for each control character and each of `reserved`.
void put_name(FILE *out, const char *name, const char *reserved, char substitute);

// Each of these writes U+FFFD for what is not UTF-8.
void put_utf8(FILE *out, const char *text);
void put_html(FILE *out, const char *text);

struct json json_to_stream(FILE *out);

// The path of a URI.
void put_uri_path(FILE *out, const char *path);

#endif
