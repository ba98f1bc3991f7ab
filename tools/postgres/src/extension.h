/* What the files of the extension share.
 *
 * PostgreSQL raises an error by a long jump, which must never cross the library. So errors are raised only here, after
 * a call has returned its status, and the callbacks only read flags. */

#ifndef SILCDB_EXTENSION_H
#define SILCDB_EXTENSION_H

#include "postgres.h"

#include <limits.h>

#include "access/htup.h"
#include "access/tupdesc.h"
#include "fmgr.h"
#include "silcdb.h"
#include "utils/timestamp.h"

/* Defines a function of SQL. */
#define SQL_FUNCTION(name) \
    PG_FUNCTION_INFO_V1(name); \
    Datum name(PG_FUNCTION_ARGS)

/* session.c: the attached file. */

/* Raises the error of a call that has failed. */
void check(silcdb_status status);
/* Whether a call that began at `start` should be made again because another writer was in the way. Otherwise as
 * `check`. */
bool must_retry(silcdb_status status, TimestampTz start);
/* Makes a call that needs the writer's turn. It waits here and not in the library, so that it can be cancelled. */
#define IN_TURN(call) for (TimestampTz start = GetCurrentTimestamp(); must_retry(call, start);)
/* The searcher of the present statement. */
silcdb_searcher *searcher(void);
/* The attached database, if it may be changed. Queries after this call see the commits before them. */
silcdb_database *database_to_change(void);
void end_statement(void);
/* Attaches a file, and returns the number of its vertices. A cache of -1 is the default. */
int64 attach(const char *path, bool is_writable, int64 cache_bytes);
const char *absolute_path(FunctionCallInfo fcinfo, int number);
/* The settings of a searcher or an edit. */
const silcdb_text *placing(void);
bool is_cancelled(void *context);

/* arguments.c: from values of SQL. What these return lasts as long as the present memory context. */

const char *to_utf8(const char *text);
/* NULL for an argument that is NULL or left out. */
const char *text_argument(FunctionCallInfo fcinfo, int number);
/* Whether any of the first arguments is NULL. */
bool lacks_arguments(FunctionCallInfo fcinfo, int count);
Oid argument_type(FunctionCallInfo fcinfo, int number);
silcdb_key to_key(Datum value, Oid type);
silcdb_location to_location(Datum value, Oid type);
silcdb_location location_argument(FunctionCallInfo fcinfo, int number);
/* The items of an array, one location, or none for NULL. Returns their number. */
size_t locations_argument(FunctionCallInfo fcinfo, int number, silcdb_location **locations);

/* results.c: to values of SQL. The first two free the rows. */

Datum return_rows(FunctionCallInfo fcinfo, silcdb_rows *rows);
/* The one value of one row, as text or JSON. */
Datum return_value(FunctionCallInfo fcinfo, silcdb_rows *rows);
Datum return_no_rows(FunctionCallInfo fcinfo);
Datum from_utf8(const char *text, size_t length);

/* input.c: the rows of a user's query. */

typedef struct {
    HeapTuple tuple;
    TupleDesc columns;
} Row;

/* Calls `visit` with each row, in bounded memory, and returns their number. `what` names the query in errors. */
int64 for_each_row(const char *query, const char *what, void (*visit)(Row row, void *context), void *context);
/* Whether the row has this column, and a value in it. */
bool has_value(Row row, const char *column);
/* These raise an error if it has not. */
Datum value_in(Row row, const char *column, Oid *type);
silcdb_key key_in(Row row, const char *column);
double number_in(Row row, const char *column);

#endif
