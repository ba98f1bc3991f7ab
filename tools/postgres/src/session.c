/* The attached file.
 *
 * Its name is a setting of the server, so the workers of a parallel query learn it as they learn all settings. Each
 * process opens the file when it first needs it, and keeps it open. */

#include "extension.h"

#include <float.h>

#include "access/xact.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/guc.h"
#include "utils/memutils.h"

PG_MODULE_MAGIC;

#define DEFAULT_CACHE_KIB (64 * 1024)
#define PATIENCE_MILLISECONDS 5000
#define PAUSE_MICROSECONDS 5000

static struct {
    char *file;
    bool is_writable;
    int cache_kib;
    /* Negative for the library's default. */
    double max_snap;
    bool largest_component;
} settings = {.cache_kib = DEFAULT_CACHE_KIB, .max_snap = -1};

static struct {
    silcdb_database *database;
    /* The settings that it was opened with. */
    char *file;
    bool is_writable;
    int cache_kib;

    silcdb_searcher *searcher;
    /* The statement that it serves, and the settings that it has. */
    TimestampTz statement;
    double max_snap;
    bool largest_component;

    /* What the searchers before it have cost. */
    silcdb_cost spent;
} opened;

static int error_code(silcdb_status status) {
    switch (status) {
    case SILCDB_INVALID:
        return ERRCODE_INVALID_PARAMETER_VALUE;
    case SILCDB_NOT_FOUND:
        return ERRCODE_UNDEFINED_OBJECT;
    case SILCDB_UNAVAILABLE:
    case SILCDB_READ_ONLY:
        return ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE;
    case SILCDB_MISUSE:
        return ERRCODE_OBJECT_IN_USE;
    case SILCDB_LOCKED:
        return ERRCODE_LOCK_NOT_AVAILABLE;
    case SILCDB_IO:
    case SILCDB_UNCONFIRMED:
        return ERRCODE_IO_ERROR;
    case SILCDB_DAMAGED:
        return ERRCODE_DATA_CORRUPTED;
    case SILCDB_LIMIT:
        return ERRCODE_PROGRAM_LIMIT_EXCEEDED;
    case SILCDB_CANCELLED:
        return ERRCODE_QUERY_CANCELED;
    default:
        return ERRCODE_INTERNAL_ERROR;
    }
}

void check(silcdb_status status) {
    if (status == SILCDB_OK || status == SILCDB_DONE) {
        return;
    }
    /* The server knows why it has asked to stop, and says so itself. */
    CHECK_FOR_INTERRUPTS();
    const char *message = silcdb_message();
    ereport(ERROR, errcode(error_code(status)),
            errmsg("silcdb: %s", pg_any_to_server(message, strlen(message), PG_UTF8)));
}

bool must_retry(silcdb_status status, TimestampTz start) {
    if (status != SILCDB_LOCKED || TimestampDifferenceExceeds(start, GetCurrentTimestamp(), PATIENCE_MILLISECONDS)) {
        check(status);
        return false;
    }
    CHECK_FOR_INTERRUPTS();
    pg_usleep(PAUSE_MICROSECONDS);
    return true;
}

bool is_cancelled(void *context) { return QueryCancelPending || ProcDiePending; }

static silcdb_cost total_cost(void) {
    silcdb_cost total = opened.spent;
    silcdb_cost last;
    if (opened.searcher && silcdb_searcher_cost(opened.searcher, &last) == SILCDB_OK) {
        total.page_requests += last.page_requests;
        total.page_faults += last.page_faults;
        total.io_seconds += last.io_seconds;
        total.refinements += last.refinements;
        total.vertices_visited += last.vertices_visited;
        total.queue_operations += last.queue_operations;
        total.vertices_reached += last.vertices_reached;
        total.bound_operations += last.bound_operations;
        total.unranked_results += last.unranked_results;
        total.landmark_bounds += last.landmark_bounds;
    }
    return total;
}

void end_statement(void) {
    opened.spent = total_cost();
    silcdb_searcher_free(opened.searcher);
    opened.searcher = NULL;
}

/* An idle session must not keep the pages of its last commit from being reused. */
static void end_transaction(XactEvent event, void *context) { end_statement(); }

static silcdb_database *database(void) {
    if (!settings.file || !*settings.file) {
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("silcdb: no database is attached; call silc_attach(path) first"));
    }
    bool is_as_wanted = opened.database && strcmp(opened.file, settings.file) == 0 &&
                        opened.is_writable == settings.is_writable && opened.cache_kib == settings.cache_kib;
    if (is_as_wanted) {
        return opened.database;
    }
    end_statement();
    silcdb_close(opened.database);
    opened.database = NULL;
    if (opened.file) {
        pfree(opened.file);
        opened.file = NULL;
    }
    opened.file = MemoryContextStrdup(TopMemoryContext, settings.file);
    opened.is_writable = settings.is_writable;
    opened.cache_kib = settings.cache_kib;
    const char *cache = psprintf("%dKiB", settings.cache_kib);
    silcdb_text opening[] = {"read_only", settings.is_writable ? "false" : "true", "cache", cache, "wait", "0", NULL};
    IN_TURN(silcdb_open(settings.file, opening, &opened.database));
    return opened.database;
}

const silcdb_text *placing(void) {
    silcdb_text *list = palloc0(5 * sizeof *list);
    list[0] = "largest_component";
    list[1] = settings.largest_component ? "true" : "false";
    if (settings.max_snap >= 0) {
        list[2] = "max_snap";
        list[3] = psprintf("%.17g", settings.max_snap);
    }
    return list;
}

silcdb_searcher *searcher(void) {
    silcdb_database *attached = database();
    bool is_as_wanted = opened.statement == GetCurrentStatementStartTimestamp() &&
                        opened.max_snap == settings.max_snap && opened.largest_component == settings.largest_component;
    if (!opened.searcher || !is_as_wanted) {
        end_statement();
        check(silcdb_searcher_new(attached, placing(), &(silcdb_watch){.should_stop = is_cancelled}, &opened.searcher));
        opened.statement = GetCurrentStatementStartTimestamp();
        opened.max_snap = settings.max_snap;
        opened.largest_component = settings.largest_component;
    }
    return opened.searcher;
}

silcdb_database *database_to_change(void) {
    PreventCommandIfReadOnly("a change of a silcdb file");
    if (!settings.is_writable) {
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("silcdb: no database is attached for changes; use silc_attach_writable(path)"));
    }
    end_statement();
    return database();
}

/* The caller has been granted its function, which stands for the right to these settings. */
static void set(const char *name, const char *value) {
    set_config_option(name, value, PGC_SUSET, PGC_S_SESSION, GUC_ACTION_SET, true, 0, false);
}

int64 attach(const char *path, bool is_writable, int64 cache_bytes) {
    /* If the file cannot be opened, the error takes these back. */
    set("silcdb.file", path);
    set("silcdb.writable", is_writable ? "on" : "off");
    set("silcdb.cache", cache_bytes < 0 ? NULL : psprintf(INT64_FORMAT, cache_bytes / 1024));
    end_statement();
    uint64_t vertices;
    check(silcdb_vertex_count(searcher(), &vertices));
    opened.spent = (silcdb_cost){0};
    return (int64)vertices;
}

const char *absolute_path(FunctionCallInfo fcinfo, int number) {
    const char *path = text_to_cstring(PG_GETARG_TEXT_PP(number));
    /* Any other would lead into the server's own data. */
    if (!is_absolute_path(path)) {
        ereport(ERROR, errcode(ERRCODE_INVALID_NAME),
                errmsg("silcdb: \"%s\" is a relative path; give an absolute one", path));
    }
    return path;
}

static Datum attach_as(FunctionCallInfo fcinfo, bool is_writable) {
    if (PG_ARGISNULL(0)) {
        PG_RETURN_NULL();
    }
    if (!PG_ARGISNULL(1) && PG_GETARG_INT64(1) < 0) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("silcdb: cache_bytes is negative; give zero or more"));
    }
    PG_RETURN_INT64(attach(absolute_path(fcinfo, 0), is_writable, PG_ARGISNULL(1) ? -1 : PG_GETARG_INT64(1)));
}

SQL_FUNCTION(silc_attach) { return attach_as(fcinfo, false); }

SQL_FUNCTION(silc_attach_writable) { return attach_as(fcinfo, true); }

static void expect_setting(FunctionCallInfo fcinfo, const char *name) {
    if (strcmp(text_argument(fcinfo, 0), name) != 0) {
        ereport(
            ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("silcdb: there is no such setting; set max_snap to a distance, or largest_component to a boolean"));
    }
}

SQL_FUNCTION(silc_set_number) {
    expect_setting(fcinfo, "max_snap");
    double distance = PG_GETARG_FLOAT8(1);
    if (!(distance >= 0)) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("silcdb: max_snap is %g; give a distance of 0 or more", distance));
    }
    set("silcdb.max_snap", psprintf("%.17g", Min(distance, DBL_MAX)));
    PG_RETURN_FLOAT8(distance);
}

SQL_FUNCTION(silc_set_switch) {
    expect_setting(fcinfo, "largest_component");
    set("silcdb.largest_component", PG_GETARG_BOOL(1) ? "on" : "off");
    PG_RETURN_BOOL(PG_GETARG_BOOL(1));
}

#define COUNTER(name) "\"" name "\":" UINT64_FORMAT

SQL_FUNCTION(silc_cost) {
    silcdb_cost cost = total_cost();
    PG_RETURN_TEXT_P(cstring_to_text(psprintf(
        "{" COUNTER("page_requests") "," COUNTER("page_faults") ",\"io_seconds\":%.9f," COUNTER("refinements") "," COUNTER("vertices_visited") "," COUNTER(
            "queue_operations") "," COUNTER("vertices_reached") "," COUNTER("bound_operations") "," COUNTER("unranked_"
                                                                                                            "results") "," COUNTER("landmark_bounds") "}",
        cost.page_requests, cost.page_faults, cost.io_seconds, cost.refinements, cost.vertices_visited,
        cost.queue_operations, cost.vertices_reached, cost.bound_operations, cost.unranked_results,
        cost.landmark_bounds)));
}

PGDLLEXPORT void _PG_init(void);

void _PG_init(void) {
    DefineCustomStringVariable("silcdb.file", "The file that queries read.", NULL, &settings.file, "", PGC_SUSET, 0,
                               NULL, NULL, NULL);
    DefineCustomBoolVariable("silcdb.writable", "Whether that file may be changed.", NULL, &settings.is_writable, false,
                             PGC_SUSET, 0, NULL, NULL, NULL);
    DefineCustomIntVariable("silcdb.cache", "The size of each process's buffer pool.", NULL, &settings.cache_kib,
                            DEFAULT_CACHE_KIB, 0, INT_MAX, PGC_SUSET, GUC_UNIT_KB, NULL, NULL, NULL);
    DefineCustomRealVariable("silcdb.max_snap", "How far from a road a position may be, or -1 for the default.", NULL,
                             &settings.max_snap, -1, -1, DBL_MAX, PGC_USERSET, 0, NULL, NULL, NULL);
    DefineCustomBoolVariable("silcdb.largest_component", "Whether positions land only in the largest strong component.",
                             NULL, &settings.largest_component, false, PGC_USERSET, 0, NULL, NULL, NULL);
    MarkGUCPrefixReserved("silcdb");
    RegisterXactCallback(end_transaction, NULL);
}
