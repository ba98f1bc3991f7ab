/* The functions that change the attached file. Each commits by itself, whatever becomes of the server's transaction. */

#include "extension.h"

#include <signal.h>

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

/* Runs `change` in an edit, and commits that unless it raises an error. */
static void in_edit(void (*change)(silcdb_edit *edit, FunctionCallInfo fcinfo, int64 *count), FunctionCallInfo fcinfo,
                    int64 *count) {
    silcdb_edit *edit;
    IN_TURN(silcdb_edit_begin(database_to_change(), placing(), &edit));
    PG_TRY();
    change(edit, fcinfo, count);
    PG_CATCH();
    silcdb_edit_abandon(edit);
    PG_RE_THROW();
    PG_END_TRY();
    /* The user's query may have started a searcher of the commit before. */
    end_statement();
    check(silcdb_edit_commit(edit));
}

typedef struct {
    silcdb_edit *edit;
    const char *set;
    bool replaces;
} Adding;

static void add_object(Row row, void *context) {
    const Adding *adding = context;
    bool is_at_vertex = has_value(row, "vertex");
    if (!is_at_vertex && !has_value(row, "x")) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("silcdb: the object has no location; give vertex, or x and y"));
    }
    silcdb_location at =
        is_at_vertex ? silcdb_vertex(key_in(row, "vertex")) : silcdb_point(number_in(row, "x"), number_in(row, "y"));
    silcdb_text *attributes = palloc0((2 * row.columns->natts + 1) * sizeof *attributes);
    silcdb_text *next = attributes;
    for (int number = 1; number <= row.columns->natts; number++) {
        const char *name = SPI_fname(row.columns, number);
        const char *value = SPI_getvalue(row.tuple, row.columns, number);
        if (value && strcmp(name, "id") != 0 && strcmp(name, "vertex") != 0 && strcmp(name, "x") != 0 &&
            strcmp(name, "y") != 0) {
            *next++ = to_utf8(name);
            *next++ = to_utf8(value);
        }
    }
    check(silcdb_edit_add(adding->edit, adding->set, key_in(row, "id"), at, attributes, adding->replaces));
}

static void add_objects(silcdb_edit *edit, FunctionCallInfo fcinfo, int64 *count) {
    Adding adding = {edit, text_argument(fcinfo, 0), PG_GETARG_BOOL(2)};
    check(silcdb_edit_create_set(edit, adding.set, NULL));
    *count = for_each_row(text_to_cstring(PG_GETARG_TEXT_PP(1)), "object query", add_object, &adding);
}

SQL_FUNCTION(silc_add_objects) {
    int64 count;
    in_edit(add_objects, fcinfo, &count);
    PG_RETURN_INT64(count);
}

static void remove_object(silcdb_edit *edit, FunctionCallInfo fcinfo, int64 *count) {
    check(silcdb_edit_remove(edit, text_argument(fcinfo, 0), to_key(PG_GETARG_DATUM(1), argument_type(fcinfo, 1))));
}

SQL_FUNCTION(silc_remove_object) {
    in_edit(remove_object, fcinfo, NULL);
    PG_RETURN_VOID();
}

static void drop_set(silcdb_edit *edit, FunctionCallInfo fcinfo, int64 *count) {
    check(silcdb_edit_drop_set(edit, text_argument(fcinfo, 0)));
}

SQL_FUNCTION(silc_drop_set) {
    in_edit(drop_set, fcinfo, NULL);
    PG_RETURN_VOID();
}

/* The count is 1 if any road had changed. */
static void reset_roads(silcdb_edit *edit, FunctionCallInfo fcinfo, int64 *count) {
    silcdb_rows *changed;
    const silcdb_value *row;
    check(silcdb_changed_roads(searcher(), &changed));
    *count = silcdb_rows_next(changed, &row) != SILCDB_DONE;
    silcdb_rows_free(changed);
    check(silcdb_edit_reset_roads(edit));
}

SQL_FUNCTION(silc_reset_roads) {
    int64 count;
    in_edit(reset_roads, fcinfo, &count);
    PG_RETURN_BOOL(count > 0);
}

/* The changes may be json, jsonb or text. */
SQL_FUNCTION(silc_update_roads) {
    Oid spell;
    bool is_varlena;
    getTypeOutputInfo(argument_type(fcinfo, 0), &spell, &is_varlena);
    const char *changes = to_utf8(OidOutputFunctionCall(spell, PG_GETARG_DATUM(0)));
    size_t count;
    IN_TURN(silcdb_update_roads(database_to_change(), changes, &count));
    PG_RETURN_INT64(count);
}

/* The server's signal handlers must run on its own thread. A build's threads start with the signals blocked that their
 * parent has, so all are blocked throughout, except while the build asks whether to stop. */
static bool admit_signals(void *usual) {
    sigset_t all;
    pthread_sigmask(SIG_SETMASK, usual, &all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    return is_cancelled(NULL);
}

/* Builds an index, or refreshes all for NULL. */
static silcdb_status build(silcdb_database *database, const char *index, const silcdb_text *settings,
                           bool *has_worked) {
    sigset_t all;
    sigset_t usual;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &usual);
    silcdb_watch watch = {.context = &usual, .should_stop = admit_signals};
    silcdb_status status = index ? silcdb_build(database, index, settings, &watch, has_worked)
                                 : silcdb_refresh(database, settings, &watch, has_worked);
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    return status;
}

SQL_FUNCTION(silc_build) {
    Datum *items;
    int count;
    deconstruct_array(PG_GETARG_ARRAYTYPE_P(1), TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);
    silcdb_text *settings = palloc0((count + 1) * sizeof *settings);
    if (count % 2 != 0) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("silcdb: a setting has no value; give names and values in turn"));
    }
    for (int index = 0; index < count; index++) {
        settings[index] = to_utf8(TextDatumGetCString(items[index]));
    }
    bool was_built;
    IN_TURN(build(database_to_change(), text_argument(fcinfo, 0), settings, &was_built));
    PG_RETURN_BOOL(was_built);
}

SQL_FUNCTION(silc_refresh) {
    bool was_stale;
    IN_TURN(build(database_to_change(), NULL, NULL, &was_stale));
    PG_RETURN_BOOL(was_stale);
}
