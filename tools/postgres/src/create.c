/* Making a database from queries in pgRouting's forms. */

#include "extension.h"

#include <math.h>
#include <unistd.h>

#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#define CLOSED (-1.0)

typedef struct {
    silcdb_network *network;
    bool is_directed;
} Gathering;

static void add_vertex(Row row, void *context) {
    const Gathering *gathering = context;
    double position[] = {number_in(row, "x"), number_in(row, "y")};
    check(silcdb_network_add_vertex(gathering->network, key_in(row, "id"), position));
}

static double open_or_closed(double cost) { return isinf(cost) || cost < 0 ? CLOSED : cost; }

static void add_edge(Row row, void *context) {
    const Gathering *gathering = context;
    double cost = open_or_closed(number_in(row, "cost"));
    double reverse_cost = has_value(row, "reverse_cost") ? open_or_closed(number_in(row, "reverse_cost")) : CLOSED;
    if (!gathering->is_directed && !isnan(cost) && !isnan(reverse_cost)) {
        /* Each direction that is open serves both ways. */
        cost = cost == CLOSED || reverse_cost == CLOSED ? Max(cost, reverse_cost) : Min(cost, reverse_cost);
        reverse_cost = cost;
    }
    silcdb_key id = key_in(row, "id");
    check(silcdb_network_add_road(gathering->network, &id, key_in(row, "source"), key_in(row, "target"), cost,
                                  reverse_cost));
}

static void add_restriction(Row row, void *context) {
    const Gathering *gathering = context;
    Oid type;
    Datum path = value_in(row, "path", &type);
    if (!OidIsValid(get_base_element_type(type)) || array_contains_nulls(DatumGetArrayTypeP(path))) {
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("silcdb: the path is no list of edges; give an array of their ids"));
    }
    ArrayType *array = DatumGetArrayTypeP(path);
    silcdb_key *ids = palloc(ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) * sizeof *ids);
    ArrayIterator items = array_create_iterator(array, 0, NULL);
    size_t count = 0;
    Datum item;
    bool is_null;
    while (array_iterate(items, &item, &is_null)) {
        ids[count++] = to_key(item, ARR_ELEMTYPE(array));
    }
    double cost = has_value(row, "cost") ? number_in(row, "cost") : INFINITY;
    check(silcdb_network_add_turn_rule(gathering->network, ids, count, cost));
}

static void gather(FunctionCallInfo fcinfo, int number, const char *what, void (*add)(Row, void *),
                   Gathering *gathering) {
    if (!PG_ARGISNULL(number)) {
        for_each_row(text_to_cstring(PG_GETARG_TEXT_PP(number)), what, add, gathering);
    }
}

/* The right to make databases is no right to destroy whatever else the server may write. */
static void refuse_other_file(const char *path) {
    silcdb_database *existing;
    if (access(path, F_OK) == 0) {
        check(silcdb_open(path, (silcdb_text[]){"read_only", "true", NULL}, &existing));
        silcdb_close(existing);
    }
}

SQL_FUNCTION(silc_create) {
    if (lacks_arguments(fcinfo, 2)) {
        PG_RETURN_NULL();
    }
    PreventCommandIfReadOnly("silc_create()");
    const char *path = absolute_path(fcinfo, 0);
    bool replaces = !PG_ARGISNULL(5) && PG_GETARG_BOOL(5);
    if (replaces) {
        refuse_other_file(path);
    } else if (access(path, F_OK) == 0) {
        ereport(ERROR, errcode(ERRCODE_DUPLICATE_FILE),
                errmsg("silcdb: \"%s\" exists; choose another name, or pass replace => true", path));
    }
    Gathering gathering = {.is_directed = PG_ARGISNULL(4) || PG_GETARG_BOOL(4)};
    check(silcdb_network_new(NULL, &gathering.network));
    PG_TRY();
    gather(fcinfo, 2, "vertex query", add_vertex, &gathering);
    gather(fcinfo, 1, "edge query", add_edge, &gathering);
    gather(fcinfo, 3, "restriction query", add_restriction, &gathering);
    PG_CATCH();
    silcdb_network_free(gathering.network);
    PG_RE_THROW();
    PG_END_TRY();

    silcdb_database *created;
    check(
        silcdb_create(path, gathering.network, (silcdb_text[]){"force", replaces ? "true" : "false", NULL}, &created));
    silcdb_close(created);
    PG_RETURN_INT64(attach(path, true, -1));
}
