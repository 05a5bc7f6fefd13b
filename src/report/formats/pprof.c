// pprof's profile.proto. The profile has its own symbols, so a viewer needs none of the program's files.
#include "report/formats/formats.h"
#include "report/formats/growth_table.h"
#include "report/formats/protobuf.h"
#include "report/formats/view.h"
#include "report/support/escape.h"
#include "report/support/numbering.h"
#include "report/support/output.h"

#include <inttypes.h>
#include <stdlib.h>
#include <zlib.h>

// The numbers of the fields, by message.
enum { PROFILE_SAMPLE_TYPE = 1, PROFILE_SAMPLE, PROFILE_MAPPING, PROFILE_LOCATION, PROFILE_FUNCTION, PROFILE_STRING };
enum { PROFILE_TIME_NANOS = 9, PROFILE_DEFAULT_SAMPLE_TYPE = 14 };
enum { VALUE_TYPE = 1, VALUE_UNIT };
enum { SAMPLE_LOCATIONS = 1, SAMPLE_VALUES, SAMPLE_LABEL };
enum { LABEL_KEY = 1, LABEL_TEXT };
enum { MAPPING_ID = 1, MAPPING_START, MAPPING_LIMIT, MAPPING_FILE = 5, MAPPING_BUILD_ID, MAPPING_HAS_FUNCTIONS };
enum { MAPPING_HAS_FILES = 8, MAPPING_HAS_LINES, MAPPING_HAS_INLINED };
enum { LOCATION_ID = 1, LOCATION_MAPPING, LOCATION_ADDRESS, LOCATION_LINE };
enum { LINE_FUNCTION = 1, LINE_NUMBER };
enum { FUNCTION_ID = 1, FUNCTION_NAME, FUNCTION_SYMBOL, FUNCTION_FILE };

// Each sample has a count and a size for every view, and for what other heap profilers show: all that has not been
// freed, be it live or lost. Then comes what the table of growth shows, with its kind as a label. Each other kind of
// fault that was found adds a pair.
enum { COLUMN_IN_USE = VIEW_COUNT, COLUMN_GAINED, COLUMN_COUNT };
static const char *const value_names[COLUMN_COUNT][2] = {[VIEW_LOST] = {"lost_objects", "lost_space"},
                                                         [VIEW_GROWING] = {"growth_objects", "growth_space"},
                                                         [VIEW_LIVE] = {"live_objects", "live_space"},
                                                         [COLUMN_IN_USE] = {"inuse_objects", "inuse_space"},
                                                         [COLUMN_GAINED] = {"gained_objects", "gained_space"}};

// Fields may come in any order, so each table's entries are written when they are first needed.
struct writer {
    struct message profile;
    struct numbering strings, mappings, functions, locations;
    struct pool keys;
    unsigned other_kinds; // a bit for each
};

static size_t string_number(struct writer *writer, const char *text) {
    size_t number;
    if (numbering_add(&writer->strings, text, &number)) {
        struct draft draft;
        put_utf8(draft_open(&draft), text);
        fclose(draft.stream);
        message_add_bytes(&writer->profile, PROFILE_STRING, or_out_of_memory(draft.text), draft.size);
        free(draft.text);
    }
    return number;
}

// Addresses are the files' own, so every mapping begins at 0. Ids begin at 1.
static size_t mapping_id(struct writer *writer, const struct frame *frame) {
    size_t number;
    if (numbering_add(&writer->mappings, pool_format(&writer->keys, "%s %s", frame->build_id, frame->module),
                      &number)) {
        struct message mapping = {0};
        message_add_number(&mapping, MAPPING_ID, number + 1);
        message_add_number(&mapping, MAPPING_LIMIT, place_address(UINT64_MAX));
        message_add_number(&mapping, MAPPING_FILE, string_number(writer, frame->module));
        message_add_number(&mapping, MAPPING_BUILD_ID, string_number(writer, frame->build_id));
        for (unsigned field = MAPPING_HAS_FUNCTIONS; field <= MAPPING_HAS_INLINED; field++)
            message_add_number(&mapping, field, true);
        message_add_part(&writer->profile, PROFILE_MAPPING, &mapping);
    }
    return number + 1;
}

// The symbol is left out. If it were the same as the name, pprof would cut what stands in angle brackets from both.
static size_t function_id(struct writer *writer, const struct frame *frame) {
    char buffer[FRAME_LABEL_SIZE];
    size_t name = string_number(writer, frame_label(frame, buffer)), file = string_number(writer, frame->file), number;
    if (numbering_add(&writer->functions, pool_format(&writer->keys, "%zu %zu", name, file), &number)) {
        struct message function = {0};
        message_add_number(&function, FUNCTION_ID, number + 1);
        message_add_number(&function, FUNCTION_NAME, name);
        message_add_number(&function, FUNCTION_FILE, file);
        message_add_part(&writer->profile, PROFILE_FUNCTION, &function);
    }
    return number + 1;
}

// A location is one instruction: the frames from `first` to `last` were inlined in one another.
static size_t location_id(struct writer *writer, const struct frame *first, const struct frame *last) {
    size_t mapping = mapping_id(writer, first), number;
    const char *key = pool_format(&writer->keys, "%zu %" PRIx64 " %s", mapping, first->offset, first->function);
    if (numbering_add(&writer->locations, key, &number)) {
        struct message location = {0}, line = {0};
        message_add_number(&location, LOCATION_ID, number + 1);
        message_add_number(&location, LOCATION_MAPPING, mapping);
        message_add_number(&location, LOCATION_ADDRESS, first->offset);
        for (const struct frame *frame = first; frame <= last; frame++) {
            message_add_number(&line, LINE_FUNCTION, function_id(writer, frame));
            message_add_number(&line, LINE_NUMBER, frame->line);
            message_add_part(&location, LOCATION_LINE, &line);
        }
        message_add_part(&writer->profile, PROFILE_LOCATION, &location);
    }
    return number + 1;
}

// The allocation function is left out, or it would top every list with all the memory.
static void add_locations(struct writer *writer, struct message *list, const struct stack *stack) {
    static const struct frame unsampled = {.function = "[not sampled]", .file = "", .module = "", .build_id = ""};
    if (!stack->depth)
        message_add_varint(list, location_id(writer, &unsampled, &unsampled));
    for (size_t first = stack->depth > 1, last = first; last < stack->depth; last++) {
        if (!stack->frames[last].inlined) {
            message_add_varint(list, location_id(writer, &stack->frames[first], &stack->frames[last]));
            first = last + 1;
        }
    }
}

static void add_pair(struct writer *writer, struct message *message, unsigned field, const char *one, const char *two) {
    _Static_assert((int)VALUE_TYPE == LABEL_KEY && (int)VALUE_UNIT == LABEL_TEXT, "a type and a label have one layout");
    struct message pair = {0};
    message_add_number(&pair, LABEL_KEY, string_number(writer, one));
    message_add_number(&pair, LABEL_TEXT, string_number(writer, two));
    message_add_part(message, field, &pair);
}

static void add_sample(struct writer *writer, const struct view_item *item, unsigned view) {
    struct message sample = {0}, list = {0};
    add_locations(writer, &list, &item->record->stack);
    message_add_part(&sample, SAMPLE_LOCATIONS, &list);
    bool in_use =
        view == VIEW_LIVE || (view == VIEW_LOST && record_is_leak(item->record) && !item->report->check.reclaiming);
    for (unsigned column = 0; column < COLUMN_COUNT; column++) {
        bool counts = column == view || (column == COLUMN_IN_USE && in_use);
        message_add_varint(&list, counts ? item->tally.blocks : 0);
        message_add_varint(&list, counts ? item->tally.bytes : 0);
    }
    for (enum group_kind kind = 0; kind < GROUP_KIND_COUNT; kind++) {
        if (writer->other_kinds >> kind & 1) {
            message_add_varint(&list, view == VIEW_OTHER_FAULTS && kind == item->record->kind ? item->tally.blocks : 0);
            message_add_varint(&list, view == VIEW_OTHER_FAULTS && kind == item->record->kind ? item->tally.bytes : 0);
        }
    }
    message_add_part(&sample, SAMPLE_VALUES, &list);
    add_pair(writer, &sample, SAMPLE_LABEL, "pid", pool_format(&writer->keys, "%u", item->report->check.pid));
    if (view == COLUMN_GAINED)
        add_pair(writer, &sample, SAMPLE_LABEL, "kind", growth_kind_name(item->record->kind));
    message_add_part(&writer->profile, PROFILE_SAMPLE, &sample);
    pool_release(&writer->keys);
}

// pprof takes the first mapping for the program's.
static void add_program(struct writer *writer, struct view_items items) {
    for (size_t i = 0; i < items.count && !writer->mappings.count; i++) {
        const struct stack *stack = &items.all[i].record->stack;
        if (stack->depth && stack_own_depth(stack) < stack->depth)
            mapping_id(writer, &stack->frames[stack_own_depth(stack) - 1]);
    }
}

static void add_other_types(struct writer *writer, struct view_items others) {
    for (size_t i = 0; i < others.count; i++)
        writer->other_kinds |= 1U << others.all[i].record->kind;
    for (struct record record = {0}; record.kind < GROUP_KIND_COUNT; record.kind++) {
        if (writer->other_kinds >> record.kind & 1) {
            const char *name = record_kind_name(&record);
            add_pair(writer, &writer->profile, PROFILE_SAMPLE_TYPE, pool_format(&writer->keys, "%s_objects", name),
                     "count");
            add_pair(writer, &writer->profile, PROFILE_SAMPLE_TYPE, pool_format(&writer->keys, "%s_space", name),
                     "bytes");
        }
    }
}

static void put_gzipped(FILE *out, struct pool *pool, const struct message *message) {
    enum { GZIP_WRAPPING = 16, MEMORY_LEVEL = 8 };
    z_stream stream = {.next_in = (Bytef *)message->bytes, .avail_in = (uInt)message->size};
    int status = deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + GZIP_WRAPPING, MEMORY_LEVEL,
                              Z_DEFAULT_STRATEGY);
    or_out_of_memory(status == Z_OK ? &stream : NULL);
    stream.avail_out = (uInt)deflateBound(&stream, stream.avail_in);
    Bytef *packed = stream.next_out = pool_take(pool, stream.avail_out, 1);
    deflate(&stream, Z_FINISH);
    fwrite(packed, 1, stream.total_out, out);
    deflateEnd(&stream);
}

void format_as_pprof(FILE *out, const struct report_set *set) {
    struct writer writer = {0};
    struct pool pool = {0};
    struct view_items items[VIEW_COUNT];
    string_number(&writer, "");
    for (unsigned column = 0; column < COLUMN_COUNT; column++) {
        add_pair(&writer, &writer.profile, PROFILE_SAMPLE_TYPE, value_names[column][0], "count");
        add_pair(&writer, &writer.profile, PROFILE_SAMPLE_TYPE, value_names[column][1], "bytes");
    }
    struct view_items others = view_gather(&pool, set->reports, VIEW_OTHER_FAULTS);
    add_other_types(&writer, others);
    for (enum view view = 0; view < VIEW_COUNT; view++) {
        items[view] = view_gather(&pool, set->reports, view);
        add_program(&writer, items[view]);
    }
    for (enum view view = 0; view < VIEW_COUNT; view++)
        for (size_t i = 0; i < items[view].count; i++)
            add_sample(&writer, &items[view].all[i], view);
    for (size_t i = 0; i < others.count; i++)
        add_sample(&writer, &others.all[i], VIEW_OTHER_FAULTS);
    for (const struct report *report = set->reports; report; report = report->next)
        for (const struct record *gain = report->gains.all; gain < report->gains.all + report->gains.count; gain++)
            add_sample(&writer, &(struct view_item){report, gain, gain->tally}, COLUMN_GAINED);
    size_t shown_first = string_number(&writer, value_names[COLUMN_IN_USE][1]);
    message_add_number(&writer.profile, PROFILE_DEFAULT_SAMPLE_TYPE, shown_first);
    message_add_number(&writer.profile, PROFILE_TIME_NANOS,
                       set->reports ? set->reports->check.moment.time_ms * 1000000 : 0);
    put_gzipped(out, &pool, &writer.profile);

    free(writer.profile.bytes);
    numbering_release(&writer.strings);
    numbering_release(&writer.mappings);
    numbering_release(&writer.functions);
    numbering_release(&writer.locations);
    pool_release(&writer.keys);
    pool_release(&pool);
}
