/* The functions that only read. */

#include "extension.h"

#include <math.h>

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "utils/memutils.h"

/* A matrix is worked out in parts of about so many cells. */
#define CELLS_AT_ONCE (1 << 20)
#define NO_ARGUMENT INT_MAX

/* Defines a function that measures from a location, and its twin that measures towards it. */
#define BOTH_WAYS(name, body) \
    SQL_FUNCTION(name) { return body(fcinfo, false); } \
    SQL_FUNCTION(name##_towards) { return body(fcinfo, true); }

typedef struct {
    silcdb_location *stops;
    size_t count;
    const char *method;
} Route;

/* The first two arguments are the ends. The others are at these numbers, if the function has them. */
static Route route_arguments(FunctionCallInfo fcinfo, int via, int method) {
    silcdb_location *between;
    size_t count = locations_argument(fcinfo, via, &between) + 2;
    silcdb_location *stops = palloc(count * sizeof *stops);
    stops[0] = location_argument(fcinfo, 0);
    for (size_t stop = 1; stop < count - 1; stop++) {
        stops[stop] = between[stop - 1];
    }
    stops[count - 1] = location_argument(fcinfo, 1);
    return (Route){stops, count, text_argument(fcinfo, method)};
}

static Datum distance(FunctionCallInfo fcinfo, int via, const char *method) {
    if (lacks_arguments(fcinfo, 2)) {
        PG_RETURN_NULL();
    }
    Route route = route_arguments(fcinfo, via, NO_ARGUMENT);
    double found;
    check(silcdb_distance_via(searcher(), route.stops, route.count, method, &found));
    fcinfo->isnull = isinf(found);
    PG_RETURN_FLOAT8(found);
}

SQL_FUNCTION(silc_distance) { return distance(fcinfo, NO_ARGUMENT, text_argument(fcinfo, 2)); }

SQL_FUNCTION(silc_distance_approx) { return distance(fcinfo, NO_ARGUMENT, "oracle"); }

SQL_FUNCTION(silc_distance_via) { return distance(fcinfo, 2, text_argument(fcinfo, 3)); }

static Datum steps(FunctionCallInfo fcinfo, int via, int method, typeof(silcdb_path) *list) {
    if (lacks_arguments(fcinfo, 2)) {
        return return_no_rows(fcinfo);
    }
    Route route = route_arguments(fcinfo, via, method);
    silcdb_rows *rows;
    check(list(searcher(), route.stops, route.count, route.method, &rows));
    return return_rows(fcinfo, rows);
}

SQL_FUNCTION(silc_path) { return steps(fcinfo, NO_ARGUMENT, 2, silcdb_path); }

SQL_FUNCTION(silc_path_via) { return steps(fcinfo, 2, 3, silcdb_path); }

SQL_FUNCTION(silc_roads) { return steps(fcinfo, 2, 3, silcdb_itinerary); }

/* A vertex or an object goes by its key, and a point by its coordinates. */
static Datum *names_of(const silcdb_location *locations, size_t count) {
    Datum *names = palloc(count * sizeof *names);
    for (size_t index = 0; index < count; index++) {
        silcdb_location at = locations[index];
        const char *name = at.kind == SILCDB_AT_POINT
                               ? psprintf("%s,%s", float8out_internal(at.x), float8out_internal(at.y))
                           : at.key.text ? at.key.text
                                         : psprintf(INT64_FORMAT, at.key.integer);
        names[index] = from_utf8(name, strlen(name));
    }
    return names;
}

SQL_FUNCTION(silc_matrix) {
    silcdb_location *sources;
    silcdb_location *targets;
    size_t rows = locations_argument(fcinfo, 0, &sources);
    size_t columns = locations_argument(fcinfo, 1, &targets);
    const Datum *lefts = names_of(sources, rows);
    const Datum *rights = names_of(targets, columns);
    InitMaterializedSRF(fcinfo, 0);
    ReturnSetInfo *result = (ReturnSetInfo *)fcinfo->resultinfo;
    size_t rows_at_once = Min(rows, 1 + CELLS_AT_ONCE / Max(columns, 1));
    double *cells = palloc(rows_at_once * columns * sizeof *cells);
    for (size_t first = 0; first < rows; first += rows_at_once) {
        size_t count = Min(rows_at_once, rows - first);
        check(silcdb_matrix(searcher(), sources + first, count, targets, columns, text_argument(fcinfo, 2), cells));
        for (size_t cell = 0; cell < count * columns; cell++) {
            CHECK_FOR_INTERRUPTS();
            Datum values[] = {lefts[first + cell / columns], rights[cell % columns], Float8GetDatum(cells[cell])};
            bool nulls[] = {false, false, isinf(cells[cell])};
            tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
        }
    }
    return 0;
}

/* The limits that the arguments of these numbers set, as far as the function has them. */
static silcdb_limits limits_arguments(FunctionCallInfo fcinfo, int k, int max, int min) {
    silcdb_limits limits = silcdb_within(INFINITY);
    if (k != NO_ARGUMENT && !PG_ARGISNULL(k)) {
        if (PG_GETARG_INT64(k) < 0) {
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("silcdb: k is negative; give zero or more"));
        }
        limits.k = PG_GETARG_INT64(k);
    }
    if (max != NO_ARGUMENT && !PG_ARGISNULL(max)) {
        limits.max = PG_GETARG_FLOAT8(max);
    }
    if (min != NO_ARGUMENT && !PG_ARGISNULL(min)) {
        limits.min = PG_GETARG_FLOAT8(min);
    }
    return limits;
}

/* The set and the location are the first arguments, and the method is the last. */
static Datum neighbours(FunctionCallInfo fcinfo, bool towards, silcdb_limits limits) {
    silcdb_location location = location_argument(fcinfo, 1);
    const char *method = text_argument(fcinfo, PG_NARGS() - 1);
    silcdb_rows *rows;
    check(silcdb_nearest(searcher(), text_argument(fcinfo, 0), location, limits, towards, method, &rows));
    return return_rows(fcinfo, rows);
}

static Datum knn(FunctionCallInfo fcinfo, bool towards) {
    silcdb_limits limits = limits_arguments(fcinfo, 2, NO_ARGUMENT, NO_ARGUMENT);
    return lacks_arguments(fcinfo, 2) ? return_no_rows(fcinfo) : neighbours(fcinfo, towards, limits);
}

static Datum range(FunctionCallInfo fcinfo, bool towards) {
    silcdb_limits limits = limits_arguments(fcinfo, NO_ARGUMENT, 2, 3);
    return lacks_arguments(fcinfo, 3) ? return_no_rows(fcinfo) : neighbours(fcinfo, towards, limits);
}

static Datum range_count(FunctionCallInfo fcinfo, bool towards) {
    if (lacks_arguments(fcinfo, 3)) {
        PG_RETURN_NULL();
    }
    silcdb_location location = location_argument(fcinfo, 1);
    silcdb_limits limits = limits_arguments(fcinfo, NO_ARGUMENT, 2, 3);
    uint64_t count;
    check(silcdb_count(searcher(), text_argument(fcinfo, 0), location, limits, towards, text_argument(fcinfo, 4),
                       &count));
    PG_RETURN_INT64(count);
}

BOTH_WAYS(silc_knn, knn)
BOTH_WAYS(silc_range, range)
BOTH_WAYS(silc_range_count, range_count)

SQL_FUNCTION(silc_join) {
    if (lacks_arguments(fcinfo, 2)) {
        return return_no_rows(fcinfo);
    }
    silcdb_limits limits = limits_arguments(fcinfo, 2, 3, 4);
    silcdb_rows *rows;
    check(silcdb_join(searcher(), text_argument(fcinfo, 0), text_argument(fcinfo, 1), limits, false,
                      text_argument(fcinfo, 5), &rows));
    return return_rows(fcinfo, rows);
}

SQL_FUNCTION(silc_objects) {
    if (lacks_arguments(fcinfo, 1)) {
        return return_no_rows(fcinfo);
    }
    silcdb_rows *rows;
    check(silcdb_objects(searcher(), text_argument(fcinfo, 0), &rows));
    return return_rows(fcinfo, rows);
}

SQL_FUNCTION(silc_attribute) {
    silcdb_key key = to_key(PG_GETARG_DATUM(1), argument_type(fcinfo, 1));
    silcdb_rows *rows;
    check(silcdb_attribute(searcher(), text_argument(fcinfo, 0), key, text_argument(fcinfo, 2), &rows));
    return return_value(fcinfo, rows);
}

static silcdb_rows *within(FunctionCallInfo fcinfo, bool towards, typeof(silcdb_reach) *list) {
    silcdb_location location = location_argument(fcinfo, 0);
    silcdb_rows *rows;
    check(list(searcher(), location, PG_GETARG_FLOAT8(1), towards, &rows));
    return rows;
}

static Datum reach(FunctionCallInfo fcinfo, bool towards) {
    return lacks_arguments(fcinfo, 2) ? return_no_rows(fcinfo)
                                      : return_rows(fcinfo, within(fcinfo, towards, silcdb_reach));
}

static Datum reach_roads(FunctionCallInfo fcinfo, bool towards) {
    return lacks_arguments(fcinfo, 2) ? return_no_rows(fcinfo)
                                      : return_rows(fcinfo, within(fcinfo, towards, silcdb_reach_roads));
}

static Datum reach_outline(FunctionCallInfo fcinfo, bool towards) {
    return return_value(fcinfo, within(fcinfo, towards, silcdb_reach_outline));
}

BOTH_WAYS(silc_reach, reach)
BOTH_WAYS(silc_reach_roads, reach_roads)
BOTH_WAYS(silc_reach_outline, reach_outline)

SQL_FUNCTION(silc_changed_roads) {
    silcdb_rows *rows;
    check(silcdb_changed_roads(searcher(), &rows));
    return return_rows(fcinfo, rows);
}
