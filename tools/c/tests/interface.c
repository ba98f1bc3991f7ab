/* The interface as a host meets it. This writes its files into the working folder. */

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <silcdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HOLDS(condition) holds(condition, #condition, __LINE__)
#define OK(call) HOLDS((call) == SILCDB_OK)
#define FAILS(call, status, words) HOLDS((call) == (status) && strstr(silcdb_message(), words))
#define ROWS(call, expected) (OK(call), HOLDS(strcmp(spell(rows), expected) == 0))
#define SETTINGS(...) ((const char *[]){__VA_ARGS__, NULL})

static char spelled[4096];

static void holds(bool condition, const char *text, int line) {
    if (!condition) {
        fprintf(stderr, "line %d: %s\nlast message: %s\nlast rows: %s\n", line, text, silcdb_message(), spelled);
        exit(EXIT_FAILURE);
    }
}

/* Frees the rows, and gives their values with a space after each. */
static const char *spell(silcdb_rows *rows) {
    size_t columns;
    const silcdb_value *row;
    char *end = spelled;
    *end = 0;
    OK(silcdb_rows_columns(rows, &columns));
    while (silcdb_rows_next(rows, &row) == SILCDB_OK) {
        for (const silcdb_value *value = row; value < row + columns; value++) {
            end += value->kind == SILCDB_INTEGER ? sprintf(end, "%d ", (int)value->integer)
                   : value->kind == SILCDB_REAL  ? sprintf(end, "%g ", value->real)
                                                 : sprintf(end, "%s ", value->kind == SILCDB_TEXT ? value->text : "-");
        }
    }
    HOLDS(silcdb_rows_next(rows, &row) == SILCDB_DONE && row == NULL);
    OK(silcdb_rows_free(rows));
    return spelled;
}

static silcdb_location at(int vertex) { return silcdb_vertex(silcdb_integer_key(vertex)); }

/* A square of the vertices 1 to 4, with sides of 100 and the ids 11 to 14. The side from 4 to 1 is one-way, and the
 * turn from 11 into 12 costs 7. */
static silcdb_network *square(void) {
    const double corners[][2] = {{0, 1000}, {100, 1000}, {100, 1100}, {0, 1100}};
    silcdb_network *network;
    OK(silcdb_network_new(SETTINGS("coordinates", "planar"), &network));
    for (int vertex = 1; vertex <= 4; vertex++) {
        OK(silcdb_network_add_vertex(network, silcdb_integer_key(vertex), corners[vertex - 1]));
    }
    for (int vertex = 1; vertex <= 4; vertex++) {
        silcdb_key id = silcdb_integer_key(10 + vertex);
        OK(silcdb_network_add_road(network, &id, at(vertex).key, at(vertex % 4 + 1).key, 100, vertex == 4 ? -1 : 100));
    }
    FAILS(silcdb_network_add_road(network, NULL, at(1).key, at(3).key, NAN, -1), SILCDB_INVALID, "NaN");
    OK(silcdb_network_add_turn_rule(network, (silcdb_key[]){silcdb_integer_key(11), silcdb_integer_key(12)}, 2, 7));
    return network;
}

static silcdb_database *town(const char *path) {
    silcdb_database *database;
    silcdb_edit *edit;
    OK(silcdb_create(path, square(), SETTINGS("wait", "0"), &database));
    OK(silcdb_build(database, "labels", NULL, NULL, NULL));
    OK(silcdb_edit_begin(database, NULL, &edit));
    OK(silcdb_edit_add(edit, "cafes", silcdb_text_key("Ħ"), at(3), SETTINGS("terrace", "yes"), false));
    OK(silcdb_edit_add(edit, "cafes", silcdb_text_key("b"), silcdb_point(25, 990), NULL, false));
    OK(silcdb_edit_create_set(edit, "inns", SETTINGS("keys", "integer")));
    OK(silcdb_edit_add(edit, "inns", silcdb_integer_key(8), at(4), NULL, false));
    FAILS(silcdb_edit_add(edit, "inns", silcdb_text_key("x"), at(4), NULL, false), SILCDB_INVALID, "integer");
    OK(silcdb_edit_commit(edit));
    return database;
}

static void queries(void) {
    silcdb_database *database = town("queries.silc");
    silcdb_searcher *searcher;
    silcdb_rows *rows;
    OK(silcdb_searcher_new(database, NULL, NULL, &searcher));
    /* The searcher keeps the file open. */
    OK(silcdb_close(database));

    double found[4];
    silcdb_location stops[] = {at(1), at(3), at(1)};
    OK(silcdb_distance(searcher, at(1), silcdb_object("cafes", silcdb_text_key("Ħ")), NULL, &found[0]));
    OK(silcdb_distance_via(searcher, stops, 3, "dijkstra", &found[1]));
    OK(silcdb_distances(searcher, stops, stops + 1, 2, NULL, &found[2]));
    HOLDS(found[0] == 207 && found[1] == 407 && found[2] == 207 && found[3] == 200);
    OK(silcdb_matrix(searcher, stops, 2, stops + 1, 2, NULL, found));
    HOLDS(found[0] == 207 && found[1] == 0 && found[2] == 0 && found[3] == 200);
    OK(silcdb_matrix(searcher, stops, 2, NULL, 0, NULL, NULL));

    ROWS(silcdb_path(searcher, stops, 2, NULL, &rows), "0 1 1 2 2 3 ");
    ROWS(silcdb_itinerary(searcher, (silcdb_location[]){at(4), at(1)}, 2, NULL, &rows), "0 14 100 100 - {} ");
    ROWS(silcdb_nearest(searcher, "cafes", at(1), silcdb_first(5), false, NULL, &rows), "b 25 Ħ 207 ");
    ROWS(silcdb_nearest(searcher, "inns", at(1), silcdb_within(100), true, NULL, &rows), "8 100 ");
    ROWS(silcdb_join(searcher, "inns", "cafes", silcdb_first(1), false, NULL, &rows), "8 Ħ 100 ");
    ROWS(silcdb_trip(searcher, "cafes", "inns", at(3), 1, NULL, &rows), "Ħ 8 200 ");
    ROWS(silcdb_reach(searcher, at(1), 150, false, &rows), "1 0 2 100 ");
    ROWS(silcdb_objects(searcher, "cafes", &rows), "b - 25 990 {} Ħ 3 - - {\"terrace\":\"yes\"} ");
    ROWS(silcdb_attribute(searcher, "cafes", silcdb_text_key("Ħ"), "terrace", &rows), "yes ");
    ROWS(silcdb_snap(searcher, silcdb_point(25, 990), &rows), "25 1000 10 1 2 0.25 ");

    const char *name;
    OK(silcdb_vertices(searcher, &rows));
    OK(silcdb_rows_column_name(rows, 3, &name));
    HOLDS(strcmp(name, "component") == 0);
    FAILS(silcdb_rows_column_name(rows, 4, &name), SILCDB_MISUSE, "no column 4");
    OK(silcdb_rows_free(rows));

    silcdb_cost cost;
    OK(silcdb_searcher_cost(searcher, &cost));
    HOLDS(0 < cost.page_faults && cost.page_faults < cost.page_requests && cost.vertices_visited > 0);
    FAILS(silcdb_distance(searcher, at(1), at(99), NULL, found), SILCDB_NOT_FOUND, "99");
    FAILS(silcdb_distance(searcher, at(1), at(2), "silc", found), SILCDB_UNAVAILABLE, "silc");
    OK(silcdb_searcher_free(searcher));
}

static void *commit_elsewhere(void *edit) {
    FAILS(silcdb_edit_commit(edit), SILCDB_MISUSE, "another thread");
    return NULL;
}

static void changes(void) {
    silcdb_database *database = town("changes.silc");
    silcdb_database *other;
    silcdb_edit *edit;
    silcdb_edit *second;
    silcdb_searcher *searcher;
    silcdb_rows *rows;
    OK(silcdb_open("changes.silc", SETTINGS("wait", "0"), &other));
    OK(silcdb_edit_begin(database, NULL, &edit));
    FAILS(silcdb_edit_begin(database, NULL, &second), SILCDB_MISUSE, "this thread");
    FAILS(silcdb_edit_begin(other, NULL, &second), SILCDB_LOCKED, "with id");
    OK(silcdb_edit_update_road(edit, &(silcdb_key){.integer = 11}, NULL, NULL, -1, NULL));
    OK(silcdb_edit_relocate(edit, "inns", silcdb_integer_key(8), at(2)));
    OK(silcdb_edit_searcher(edit, NULL, NULL, &searcher));
    ROWS(silcdb_changed_roads(searcher, &rows), "11 1 2 100 - 11 2 1 100 - ");
    ROWS(silcdb_nearest(searcher, "inns", at(1), silcdb_first(1), false, NULL, &rows), "");
    OK(silcdb_searcher_free(searcher));

    pthread_t thread;
    HOLDS(pthread_create(&thread, NULL, commit_elsewhere, edit) == 0 && pthread_join(thread, NULL) == 0);
    OK(silcdb_edit_commit(edit));
    FAILS(silcdb_edit_abandon(edit), SILCDB_MISUSE, "freed");

    bool was_stale;
    OK(silcdb_update_roads(other, "{\"from\": 1, \"to\": 2, \"weight\": 60}", NULL));
    OK(silcdb_refresh(database, NULL, NULL, &was_stale));
    OK(silcdb_compact(other, NULL));
    OK(silcdb_verify(database, NULL));
    OK(silcdb_searcher_new(other, NULL, NULL, &searcher));
    ROWS(silcdb_nearest(searcher, "inns", at(1), silcdb_first(1), false, "labels", &rows), "8 60 ");
    HOLDS(was_stale);
    OK(silcdb_searcher_free(searcher));
    OK(silcdb_close(other));
    OK(silcdb_close(database));
}

static void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    HOLDS(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void files(void) {
    silcdb_database *database;
    silcdb_edit *edit;
    silcdb_rows *rows;
    write_file("edges.csv", "a,b,minutes\n1,2,3\n");
    write_file("vans.csv", "id,vertex\nvan,9\n");
    FAILS(silcdb_import("files.silc", "edges.csv", NULL, &database, &rows), SILCDB_INVALID, "source_column");
    HOLDS(database == NULL && rows == NULL);
    const char **columns = SETTINGS("source_column", "a", "target_column", "b", "weight_column", "minutes");
    OK(silcdb_import("files.silc", "edges.csv", columns, &database, NULL));
    OK(silcdb_info(database, &rows));
    HOLDS(strstr(spell(rows), "\"vertices\":2"));
    OK(silcdb_edit_begin(database, NULL, &edit));
    FAILS(silcdb_edit_add_file(edit, "vans", "vans.csv", NULL, NULL), SILCDB_INVALID, "vans.csv, line 2");
    OK(silcdb_edit_abandon(edit));
    OK(silcdb_close(database));
    FAILS(silcdb_open("vans.csv", NULL, &database), SILCDB_DAMAGED, "not a silcdb database");
    FAILS(silcdb_open("nowhere.silc", NULL, &database), SILCDB_IO, "nowhere.silc");
}

static void misuse(void) {
    silcdb_database *database = town("misuse.silc");
    silcdb_database *other;
    silcdb_searcher *searcher;
    double distance;
    FAILS(silcdb_open(NULL, NULL, &other), SILCDB_MISUSE, "path");
    FAILS(silcdb_open("misuse.silc", NULL, NULL), SILCDB_MISUSE, "result");
    FAILS(silcdb_open("misuse.silc", SETTINGS("cash", "1"), &other), SILCDB_INVALID, "cache");
    FAILS(silcdb_open("misuse.silc", SETTINGS("cache"), &other), SILCDB_MISUSE, "value");
    OK(silcdb_searcher_new(database, NULL, NULL, &searcher));
    FAILS(silcdb_distance(NULL, at(1), at(2), NULL, &distance), SILCDB_MISUSE, "searcher");
    FAILS(silcdb_distance((silcdb_searcher *)database, at(1), at(2), NULL, &distance), SILCDB_MISUSE, "another kind");
    FAILS(silcdb_distance(searcher, (silcdb_location){0}, at(2), NULL, &distance), SILCDB_MISUSE, "kind");
    FAILS(silcdb_distance(searcher, at(1), silcdb_vertex(silcdb_text_key("\xff")), NULL, &distance), SILCDB_INVALID,
          "UTF-8");
    FAILS(silcdb_distances(searcher, NULL, NULL, 1, NULL, &distance), SILCDB_MISUSE, "array");
    FAILS(silcdb_compact(database, NULL), SILCDB_LOCKED, "still open");
    OK(silcdb_searcher_free(searcher));
    FAILS(silcdb_distance(searcher, at(1), at(2), NULL, &distance), SILCDB_MISUSE, "freed");
    OK(silcdb_close(database));
    FAILS(silcdb_close(database), SILCDB_MISUSE, "freed");
    OK(silcdb_close(NULL));
}

static bool has_progressed(void *reports) { return *(int *)reports > 0; }

static void count_report(void *reports, const char *stage, uint64_t done, uint64_t total) {
    HOLDS(strlen(stage) > 0 && done <= total);
    ++*(int *)reports;
}

static void cancellation(void) {
    silcdb_database *database = town("cancellation.silc");
    int reports = 0;
    silcdb_watch watch = {.context = &reports, .should_stop = has_progressed, .progress = count_report};
    FAILS(silcdb_build(database, "silc", NULL, &watch, NULL), SILCDB_CANCELLED, "cancelled");
    FAILS(silcdb_verify(database, &watch), SILCDB_CANCELLED, "cancelled");

    silcdb_cancellation *cancellation;
    silcdb_searcher *searcher;
    double distance;
    OK(silcdb_cancellation_new(&cancellation));
    OK(silcdb_searcher_new(database, NULL, &(silcdb_watch){.cancellation = cancellation}, &searcher));
    OK(silcdb_distance(searcher, at(1), at(3), "dijkstra", &distance));
    OK(silcdb_cancel(cancellation));
    OK(silcdb_cancellation_free(cancellation));
    FAILS(silcdb_distance(searcher, at(1), at(3), "dijkstra", &distance), SILCDB_CANCELLED, "cancelled");
    OK(silcdb_searcher_free(searcher));
    OK(silcdb_close(database));
}

typedef struct {
    char bytes[1 << 18];
    uint64_t size;
    int read_error;
    int releases;
} Memory;

static int memory_size(void *memory, uint64_t *bytes) {
    *bytes = ((Memory *)memory)->size;
    return 0;
}

static int memory_read(void *context, uint64_t offset, void *buffer, size_t length) {
    Memory *memory = context;
    HOLDS(offset + length <= memory->size);
    memcpy(buffer, memory->bytes + offset, length);
    return memory->read_error;
}

static int memory_write(void *context, uint64_t offset, const void *bytes, size_t length) {
    Memory *memory = context;
    if (offset + length > sizeof memory->bytes) {
        return ENOSPC;
    }
    memcpy(memory->bytes + offset, bytes, length);
    memory->size = offset + length > memory->size ? offset + length : memory->size;
    return 0;
}

static int memory_truncate(void *context, uint64_t bytes) {
    Memory *memory = context;
    memset(memory->bytes + bytes, 0, memory->size - bytes);
    memory->size = bytes;
    return 0;
}

static int memory_sync(void *memory) { return memory ? 0 : EINVAL; }

static void memory_release(void *memory) { ((Memory *)memory)->releases++; }

static void own_storage(void) {
    static Memory memory;
    silcdb_storage storage = {&memory,         memory_size, memory_read,   memory_write,
                              memory_truncate, memory_sync, memory_release};
    silcdb_database *database;
    silcdb_searcher *searcher;
    double distance;
    FAILS(silcdb_open_storage(&storage, NULL, &database), SILCDB_DAMAGED, "not a silcdb database");
    OK(silcdb_create_in_storage(&storage, square(), SETTINGS("page_size", "1024"), &database));
    OK(silcdb_close(database));
    OK(silcdb_open_storage(&storage, SETTINGS("read_only", "true"), &database));
    FAILS(silcdb_build(database, "labels", NULL, NULL, NULL), SILCDB_READ_ONLY, "reading only");
    OK(silcdb_searcher_new(database, NULL, NULL, &searcher));
    OK(silcdb_close(database));
    memory.read_error = EIO;
    FAILS(silcdb_distance(searcher, at(1), at(3), NULL, &distance), SILCDB_IO, "failed");
    memory.read_error = 0;
    OK(silcdb_distance(searcher, at(1), at(3), NULL, &distance));
    HOLDS(distance == 207 && memory.releases == 2);
    OK(silcdb_searcher_free(searcher));
    HOLDS(memory.releases == 3);
}

int main(void) {
    void (*tests[])(void) = {queries, changes, files, misuse, cancellation, own_storage};
    size_t count = sizeof tests / sizeof *tests;
    for (size_t test = 0; test < count; test++) {
        tests[test]();
    }
    printf("c: %zu passed, 0 failed\n", count);
    return EXIT_SUCCESS;
}
