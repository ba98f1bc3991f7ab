/* From values of SQL to keys and locations. */

#include "extension.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/geo_decls.h"
#include "utils/lsyscache.h"

/* A value of silc_object is this letter, the set, a NUL and the key, as it is in SQLite. */
#define OBJECT_MARK 'o'

const char *to_utf8(const char *text) { return pg_server_to_any(text, strlen(text), PG_UTF8); }

const char *text_argument(FunctionCallInfo fcinfo, int number) {
    return number >= PG_NARGS() || PG_ARGISNULL(number) ? NULL : to_utf8(text_to_cstring(PG_GETARG_TEXT_PP(number)));
}

bool lacks_arguments(FunctionCallInfo fcinfo, int count) {
    for (int number = 0; number < count; number++) {
        if (PG_ARGISNULL(number)) {
            return true;
        }
    }
    return false;
}

Oid argument_type(FunctionCallInfo fcinfo, int number) { return get_fn_expr_argtype(fcinfo->flinfo, number); }

pg_attribute_noreturn() static void refuse(Oid type, const char *expected) {
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("silcdb: this value of type %s is not %s", format_type_be(type), expected));
}

/* Looking a type up takes as long as a distance does, and no type that comes with the server is such a domain. */
static Oid base_type(Oid type) { return type < FirstGenbkiObjectId ? type : getBaseType(type); }

static bool is_key(Datum value, Oid type, silcdb_key *key) {
    switch (type) {
    case INT2OID:
        *key = silcdb_integer_key(DatumGetInt16(value));
        return true;
    case INT4OID:
        *key = silcdb_integer_key(DatumGetInt32(value));
        return true;
    case INT8OID:
        *key = silcdb_integer_key(DatumGetInt64(value));
        return true;
    case NUMERICOID:
        value = DirectFunctionCall1(numeric_out, DirectFunctionCall1(numeric_trim_scale, value));
        *key = silcdb_text_key(DatumGetCString(value));
        return true;
    case UUIDOID:
        *key = silcdb_text_key(DatumGetCString(DirectFunctionCall1(uuid_out, value)));
        return true;
    case BPCHAROID:
        *key = silcdb_text_key(to_utf8(TextDatumGetCString(DirectFunctionCall1(rtrim1, value))));
        return true;
    case TEXTOID:
    case VARCHAROID:
        *key = silcdb_text_key(to_utf8(TextDatumGetCString(value)));
        return true;
    case UNKNOWNOID:
        *key = silcdb_text_key(to_utf8(DatumGetCString(value)));
        return true;
    default:
        return false;
    }
}

silcdb_key to_key(Datum value, Oid type) {
    silcdb_key key;
    if (!is_key(value, base_type(type), &key)) {
        refuse(type, "a key; give an integer or text");
    }
    return key;
}

SQL_FUNCTION(silc_object) {
    const char *set = text_argument(fcinfo, 0);
    silcdb_key key = to_key(PG_GETARG_DATUM(1), argument_type(fcinfo, 1));
    const char *spelling = key.text ? key.text : psprintf(INT64_FORMAT, key.integer);
    const char *bytes = psprintf("%c%s%c%s", OBJECT_MARK, set, 0, spelling);
    PG_RETURN_TEXT_P(cstring_to_text_with_len(bytes, 2 + strlen(set) + strlen(spelling)));
}

static bool is_object(Datum value, silcdb_location *location) {
    bytea *stored = DatumGetByteaPP(value);
    size_t length = VARSIZE_ANY_EXHDR(stored);
    char *bytes = memcpy(palloc0(length + 1), VARDATA_ANY(stored), length);
    size_t set_end = strlen(bytes);
    if (bytes[0] != OBJECT_MARK || set_end == length) {
        return false;
    }
    *location = silcdb_object(bytes + 1, silcdb_text_key(bytes + set_end + 1));
    return true;
}

/* Text such as '14.51,35.89' is a point, unless a vertex has that key. */
static silcdb_location of_key(silcdb_key key) {
    silcdb_location vertex = silcdb_vertex(key);
    double x, y, distance;
    char more;
    bool spells_point = key.text && sscanf(key.text, "%lf ,%lf %c", &x, &y, &more) == 2;
    if (spells_point && silcdb_distance(searcher(), vertex, vertex, NULL, &distance) == SILCDB_NOT_FOUND) {
        return silcdb_point(x, y);
    }
    return vertex;
}

silcdb_location to_location(Datum value, Oid type) {
    Oid base = base_type(type);
    silcdb_key key;
    silcdb_location object;
    if (is_key(value, base, &key)) {
        return of_key(key);
    }
    if (base == POINTOID) {
        return silcdb_point(DatumGetPointP(value)->x, DatumGetPointP(value)->y);
    }
    if (base == BYTEAOID && is_object(value, &object)) {
        return object;
    }
    refuse(type, "a location; give a vertex key, silc_point(x, y) or silc_object(set, key)");
}

silcdb_location location_argument(FunctionCallInfo fcinfo, int number) {
    return to_location(PG_GETARG_DATUM(number), argument_type(fcinfo, number));
}

size_t locations_argument(FunctionCallInfo fcinfo, int number, silcdb_location **locations) {
    *locations = NULL;
    if (number >= PG_NARGS() || PG_ARGISNULL(number)) {
        return 0;
    }
    if (!OidIsValid(get_base_element_type(argument_type(fcinfo, number)))) {
        *locations = palloc(sizeof **locations);
        **locations = location_argument(fcinfo, number);
        return 1;
    }
    ArrayType *array = PG_GETARG_ARRAYTYPE_P(number);
    if (ARR_NDIM(array) > 1 || array_contains_nulls(array)) {
        refuse(argument_type(fcinfo, number), "a list of locations; give an array of one dimension, without NULL");
    }
    *locations = palloc(ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) * sizeof **locations);
    ArrayIterator items = array_create_iterator(array, 0, NULL);
    size_t count = 0;
    Datum item;
    bool is_null;
    while (array_iterate(items, &item, &is_null)) {
        (*locations)[count++] = to_location(item, ARR_ELEMTYPE(array));
    }
    return count;
}
