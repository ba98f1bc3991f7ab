/* The rows of a user's query, which runs with that user's rights. */

#include "extension.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#define ROWS_PER_FETCH 10000

typedef struct {
    const char *what;
    int64 rows;
} Position;

static void name_position(void *argument) {
    const Position *position = argument;
    errcontext("row " INT64_FORMAT " of the %s", position->rows, position->what);
}

int64 for_each_row(const char *query, const char *what, void (*visit)(Row row, void *context), void *context) {
    Position position = {what, 0};
    SPI_connect();
    Portal cursor = SPI_cursor_open_with_args(NULL, query, 0, NULL, NULL, NULL, true, CURSOR_OPT_NO_SCROLL);
    MemoryContext of_row = AllocSetContextCreate(CurrentMemoryContext, "silcdb row", ALLOCSET_SMALL_SIZES);
    for (SPI_cursor_fetch(cursor, true, ROWS_PER_FETCH); SPI_processed > 0;
         SPI_cursor_fetch(cursor, true, ROWS_PER_FETCH)) {
        SPITupleTable *table = SPI_tuptable;
        ErrorContextCallback naming = {.previous = error_context_stack, .callback = name_position, .arg = &position};
        error_context_stack = &naming;
        MemoryContext outer = MemoryContextSwitchTo(of_row);
        for (uint64 index = 0; index < table->numvals; index++) {
            CHECK_FOR_INTERRUPTS();
            position.rows++;
            visit((Row){table->vals[index], table->tupdesc}, context);
            MemoryContextReset(of_row);
        }
        MemoryContextSwitchTo(outer);
        error_context_stack = naming.previous;
        SPI_freetuptable(table);
    }
    SPI_cursor_close(cursor);
    SPI_finish();
    return position.rows;
}

bool has_value(Row row, const char *column) {
    int number = SPI_fnumber(row.columns, column);
    return number > 0 && !heap_attisnull(row.tuple, number, row.columns);
}

Datum value_in(Row row, const char *column, Oid *type) {
    if (!has_value(row, column)) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("silcdb: the column \"%s\" is missing or NULL; give it in every row", column));
    }
    int number = SPI_fnumber(row.columns, column);
    bool is_null;
    *type = SPI_gettypeid(row.columns, number);
    return SPI_getbinval(row.tuple, row.columns, number, &is_null);
}

silcdb_key key_in(Row row, const char *column) {
    Oid type;
    Datum value = value_in(row, column, &type);
    return to_key(value, type);
}

double number_in(Row row, const char *column) {
    Oid type;
    Datum value = value_in(row, column, &type);
    switch (getBaseType(type)) {
    case INT2OID:
        return DatumGetInt16(value);
    case INT4OID:
        return DatumGetInt32(value);
    case INT8OID:
        return (double)DatumGetInt64(value);
    case FLOAT4OID:
        /* By its shortest spelling, so that a real 0.1 does not become 0.10000000149. */
        return strtod(DatumGetCString(DirectFunctionCall1(float4out, value)), NULL);
    case FLOAT8OID:
        return DatumGetFloat8(value);
    case NUMERICOID:
        return DatumGetFloat8(DirectFunctionCall1(numeric_float8, value));
    default:
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("silcdb: the column \"%s\" is of type %s; cast it to a number", column, format_type_be(type)));
    }
}
