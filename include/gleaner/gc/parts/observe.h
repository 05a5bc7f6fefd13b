/* Part of gc.h: statistics, events and messages. */

/* The interface's release, as major << 16 | minor << 8 | micro. */
GC_API unsigned GC_get_version(void);

/* These take no lock, so callbacks may use them. */
GC_API GC_ATTR_DEPRECATED GC_word GC_gc_no;
GC_API GC_word GC_get_gc_no(void);
GC_API size_t GC_get_heap_size(void);
GC_API size_t GC_get_free_bytes(void);
GC_API size_t GC_get_unmapped_bytes(void);
GC_API size_t GC_get_obtained_from_os_bytes(void);
GC_API size_t GC_get_bytes_since_gc(void);
GC_API size_t GC_get_expl_freed_bytes_since_gc(void);
GC_API size_t GC_get_total_bytes(void);

/* These take the lock, so their values agree with each other. Any output may be null. */
GC_API size_t GC_get_memory_use(void);
GC_API void GC_get_heap_usage_safe(GC_word *heap_size, GC_word *free_bytes, GC_word *unmapped_bytes,
                                   GC_word *bytes_since_gc, GC_word *total_bytes);

struct GC_prof_stats_s {
    GC_word heapsize_full;   /* with the unmapped bytes */
    GC_word free_bytes_full; /* with the unmapped bytes */
    GC_word unmapped_bytes;
    GC_word bytes_allocd_since_gc;
    GC_word allocd_bytes_before_gc;
    GC_word non_gc_bytes;
    GC_word gc_no;
    GC_word markers_m1; /* marker threads beside the collecting one */
    GC_word bytes_reclaimed_since_gc;
    GC_word reclaimed_bytes_before_gc;
    GC_word expl_freed_bytes_since_gc;
    GC_word obtained_from_os_bytes;
};
/* Pass the size of your structure. Returns the bytes filled, and sets any beyond them to 0xff. The second form is
 * for a caller that holds the lock. */
GC_API size_t GC_get_prof_stats(struct GC_prof_stats_s *stats, size_t size);
GC_API size_t GC_get_prof_stats_unsafe(struct GC_prof_stats_s *stats, size_t size);

/* Milliseconds spent in full collections since measurement was started. */
GC_API void GC_start_performance_measurement(void);
GC_API unsigned long GC_get_full_gc_total_time(void);

/* The three callbacks below run with the lock held, and must not allocate. */
typedef enum {
    GC_EVENT_START,
    GC_EVENT_MARK_START,
    GC_EVENT_MARK_END,
    GC_EVENT_RECLAIM_START,
    GC_EVENT_RECLAIM_END,
    GC_EVENT_END,
    GC_EVENT_PRE_STOP_WORLD,
    GC_EVENT_POST_STOP_WORLD,
    GC_EVENT_PRE_START_WORLD,
    GC_EVENT_POST_START_WORLD,
    GC_EVENT_THREAD_SUSPENDED, /* this and the next go only to the thread callback */
    GC_EVENT_THREAD_UNSUSPENDED
} GC_EventType;

typedef void (*GC_on_collection_event_proc)(GC_EventType event);
GC_API void GC_set_on_collection_event(GC_on_collection_event_proc observer);
GC_API GC_on_collection_event_proc GC_get_on_collection_event(void);

typedef void (*GC_on_thread_event_proc)(GC_EventType event, void *pthread);
GC_API void GC_set_on_thread_event(GC_on_thread_event_proc observer);
GC_API GC_on_thread_event_proc GC_get_on_thread_event(void);

typedef void (*GC_on_heap_resize_proc)(GC_word heap_size);
GC_API GC_ATTR_DEPRECATED GC_on_heap_resize_proc GC_on_heap_resize;
GC_API void GC_set_on_heap_resize(GC_on_heap_resize_proc observer);
GC_API GC_on_heap_resize_proc GC_get_on_heap_resize(void);

/* A warning is a printf format and the one word that it formats. By default it goes to standard error. */
typedef void (*GC_warn_proc)(char *format, GC_word argument);
GC_API void GC_set_warn_proc(GC_warn_proc handler);
GC_API GC_warn_proc GC_get_warn_proc(void);
GC_API void GC_ignore_warn_proc(char *format, GC_word argument);

/* Called before the library aborts, with the reason. */
typedef void (*GC_abort_func)(const char *message);
GC_API void GC_set_abort_func(GC_abort_func handler);
GC_API GC_abort_func GC_get_abort_func(void);

/* Where the log that GC_PRINT_STATS asks for is written. */
GC_API void GC_set_log_fd(int fd);

/* Text for people, on standard output. */
GC_API void GC_dump(void);
GC_API void GC_dump_named(const char *title);
GC_API void GC_dump_regions(void);
GC_API void GC_dump_finalization(void);
