/* From rows of the library to values of SQL. */

#include "extension.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#define MOST_COLUMNS 8

Datum from_utf8(const char *text, size_t length) {
    return CStringGetTextDatum(pg_any_to_server(text, length, PG_UTF8));
}

/* A column has one type, and a key may be an integer or text. So keys are text. JSON is stored as text is. */
static Datum to_datum(const silcdb_value *value, Oid type) {
    bool is_text = type == TEXTOID || type == JSONOID;
    if (value->kind == SILCDB_TEXT && is_text) {
        return from_utf8(value->text, value->length);
    }
    if (value->kind == SILCDB_INTEGER && is_text) {
        return CStringGetTextDatum(psprintf(INT64_FORMAT, value->integer));
    }
    if (value->kind == SILCDB_INTEGER && type == INT8OID) {
        return Int64GetDatum(value->integer);
    }
    if (value->kind == SILCDB_REAL && type == FLOAT8OID) {
        return Float8GetDatum(value->real);
    }
    elog(ERROR, "silcdb: a column is declared with the wrong type; create the extension again");
}

static bool next_row(silcdb_rows *rows, const silcdb_value **row) {
    CHECK_FOR_INTERRUPTS();
    silcdb_status status = silcdb_rows_next(rows, row);
    check(status);
    return status == SILCDB_OK;
}

static void store_rows(FunctionCallInfo fcinfo, silcdb_rows *rows) {
    InitMaterializedSRF(fcinfo, 0);
    ReturnSetInfo *result = (ReturnSetInfo *)fcinfo->resultinfo;
    size_t columns;
    check(silcdb_rows_columns(rows, &columns));
    if (columns > MOST_COLUMNS || (int)columns != result->setDesc->natts) {
        elog(ERROR, "silcdb: a table is declared with the wrong columns; create the extension again");
    }
    MemoryContext of_row = AllocSetContextCreate(CurrentMemoryContext, "silcdb row", ALLOCSET_SMALL_SIZES);
    MemoryContext outer = MemoryContextSwitchTo(of_row);
    for (const silcdb_value *row; next_row(rows, &row); MemoryContextReset(of_row)) {
        Datum values[MOST_COLUMNS];
        bool nulls[MOST_COLUMNS];
        for (size_t column = 0; column < columns; column++) {
            nulls[column] = row[column].kind == SILCDB_NULL;
            values[column] =
                nulls[column] ? 0 : to_datum(&row[column], TupleDescAttr(result->setDesc, column)->atttypid);
        }
        tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
    }
    MemoryContextSwitchTo(outer);
    MemoryContextDelete(of_row);
}

Datum return_rows(FunctionCallInfo fcinfo, silcdb_rows *rows) {
    PG_TRY();
    store_rows(fcinfo, rows);
    PG_FINALLY();
    silcdb_rows_free(rows);
    PG_END_TRY();
    return 0;
}

Datum return_value(FunctionCallInfo fcinfo, silcdb_rows *rows) {
    volatile Datum value = 0;
    PG_TRY();
    const silcdb_value *row;
    fcinfo->isnull = !next_row(rows, &row) || row->kind == SILCDB_NULL;
    value = fcinfo->isnull ? 0 : to_datum(row, TEXTOID);
    PG_FINALLY();
    silcdb_rows_free(rows);
    PG_END_TRY();
    return value;
}

Datum return_no_rows(FunctionCallInfo fcinfo) {
    InitMaterializedSRF(fcinfo, 0);
    return 0;
}
