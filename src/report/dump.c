#include "report/dump.h"

#include <string.h>

enum { ITEM_SIZE_LIMIT = 1 << 20 };

static const char cut_short[] = "its findings were cut short";

static bool read_module(struct dump *dump, struct pool *pool, const char *body, size_t length) {
    struct module_item item;
    if (length < sizeof item)
        return false;
    memcpy(&item, body, sizeof item);
    if (item.build_id_size > BUILD_ID_LIMIT)
        return false;
    char *build_id = pool_take(pool, 2 * item.build_id_size + 1, 1);
    for (size_t i = 0; i < item.build_id_size; i++)
        snprintf(build_id + 2 * i, 3, "%02x", item.build_id[i]);
    *POOL_APPEND(pool, dump->modules, dump->module_count) = (struct dump_module){
        .bias = item.bias, .path = pool_text(pool, body + sizeof item, length - sizeof item), .build_id = build_id};
    return true;
}

static bool read_fixed(void *item, size_t size, const char *body, size_t length) {
    if (length == size)
        memcpy(item, body, size);
    return length == size;
}

static bool read_site(struct dump *dump, struct pool *pool, const char *body, size_t length) {
    if (length < sizeof(struct site_item))
        return false;
    size_t bytes = length - sizeof(struct site_item), depth = bytes / sizeof(uint64_t);
    if (bytes % sizeof(uint64_t) || depth > STACK_DEPTH_LIMIT)
        return false;
    struct dump_site *site = POOL_APPEND(pool, dump->sites, dump->site_count);
    memcpy(site->before, body, sizeof site->before);
    site->places = memcpy(pool_take(pool, depth, sizeof(uint64_t)), body + sizeof(struct site_item), bytes);
    site->depth = depth;
    for (size_t i = 0; i < depth; i++)
        if (place_module(site->places[i]) >= dump->module_count)
            return false;
    return true;
}

static bool read_group(struct dump *dump, struct pool *pool, const char *body, size_t length) {
    struct group_item group;
    if (!read_fixed(&group, sizeof group, body, length) || group.kind >= GROUP_KIND_COUNT ||
        group.holder >= dump->group_count)
        return false;
    if (group_is_root(&group) ? group.holder || place_module(group.source) >= dump->module_count
                              : !group.source || group.source >= dump->site_count)
        return false;
    *POOL_APPEND(pool, dump->groups, dump->group_count) = group;
    return true;
}

static bool read_detail(struct dump *dump, struct pool *pool, const char *body, size_t length) {
    uint32_t group;
    if (length < sizeof group)
        return false;
    memcpy(&group, body, sizeof group);
    *POOL_APPEND(pool, dump->details, dump->detail_count) =
        (struct dump_detail){group, pool_text(pool, body + sizeof group, length - sizeof group)};
    return group < dump->group_count;
}

static bool read_interval(struct dump *dump, struct pool *pool, const char *body, size_t length) {
    if (length < sizeof dump->interval)
        return false;
    memcpy(&dump->interval, body, sizeof dump->interval);
    dump->no_stacks_because = pool_text(pool, body + sizeof dump->interval, length - sizeof dump->interval);
    dump->has_interval = true;
    return dump->interval.start < INTERVAL_STARTS;
}

static bool read_change(struct dump *dump, struct pool *pool, const char *body, size_t length) {
    struct change_item *change = POOL_APPEND(pool, dump->changes, dump->change_count);
    return read_fixed(change, sizeof *change, body, length) && change->kind < GROWTH_KINDS && change->site &&
           change->site < dump->site_count;
}

static bool read_item(struct dump *dump, struct pool *pool, struct item_head head, const char *body) {
    const char **texts[] = {&dump->command,           &dump->directory,     &dump->lsan_options, &dump->suppressions,
                            &dump->suppression_files, &dump->baseline_file, &dump->failure};
    if (head.type >= ITEM_COMMAND && head.type <= ITEM_FAILURE) {
        *texts[head.type - ITEM_COMMAND] = pool_text(pool, body, head.length);
        return true;
    }
    if (head.type == ITEM_MODULE)
        return read_module(dump, pool, body, head.length);
    if (head.type == ITEM_MODULE_FILE)
        return read_fixed(&dump->modules[dump->module_count - 1].file, sizeof(struct module_file), body, head.length);
    if (head.type == ITEM_MOMENT)
        return read_fixed(POOL_APPEND(pool, dump->moments, dump->moment_count), sizeof(struct moment), body,
                          head.length);
    if (head.type == ITEM_SITE_CALLERS)
        return read_fixed(&dump->sites[dump->site_count - 1].many_callers, sizeof(uint64_t), body, head.length);
    if (head.type == ITEM_INTERVAL)
        return read_interval(dump, pool, body, head.length);
    if (head.type == ITEM_CHANGE)
        return read_change(dump, pool, body, head.length);
    if (head.type == ITEM_DETAIL)
        return read_detail(dump, pool, body, head.length);
    if (head.type == ITEM_SITE)
        return read_site(dump, pool, body, head.length);
    return head.type == ITEM_GROUP && read_group(dump, pool, body, head.length);
}

const char *dump_read(struct dump *dump, struct pool *pool, FILE *stream) {
    static char body[ITEM_SIZE_LIMIT];
    *dump = (struct dump){0};
    for (uint32_t type = ITEM_COMMAND; type <= ITEM_FAILURE; type++)
        read_item(dump, pool, (struct item_head){type, 0}, "");
    *POOL_APPEND(pool, dump->modules, dump->module_count) = (struct dump_module){.path = "", .build_id = ""};
    (void)POOL_APPEND(pool, dump->sites, dump->site_count);
    (void)POOL_APPEND(pool, dump->groups, dump->group_count);

    struct item_head head;
    if (fread(&head, sizeof head, 1, stream) != 1 ||
        fread(&dump->check, head.length < sizeof dump->check ? head.length : sizeof dump->check, 1, stream) != 1)
        return cut_short;
    size_t expected = dump->check.version == 1   ? offsetof(struct check_item, moment)
                      : dump->check.version == 2 ? offsetof(struct check_item, also)
                                                 : sizeof dump->check;
    if (head.type != ITEM_CHECK || head.length != expected || !dump->check.version ||
        dump->check.version > FINDINGS_VERSION || dump->check.occasion >= OCCASION_COUNT)
        return "it runs another version of Gleaner";
    while (fread(&head, sizeof head, 1, stream) == 1) {
        if (head.type == ITEM_END)
            return NULL;
        if (head.length <= sizeof body && fread(body, 1, head.length, stream) != head.length)
            break;
        if (head.length > sizeof body || !read_item(dump, pool, head, body))
            return "its findings are damaged";
    }
    return cut_short;
}
