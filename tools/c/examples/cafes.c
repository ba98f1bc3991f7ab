/* Stores a small town in a new file, and lists the cafés by their distance from the station.
 *
 *     cc cafes.c $(pkg-config --cflags --libs silcdb) -o cafes && ./cafes town.silc */

#include <inttypes.h>
#include <silcdb.h>
#include <stdio.h>
#include <stdlib.h>

static silcdb_status check(silcdb_status status) {
    if (status != SILCDB_OK && status != SILCDB_DONE) {
        fprintf(stderr, "error: %s\n", silcdb_message());
        exit(EXIT_FAILURE);
    }
    return status;
}

int main(int count, char **arguments) {
    silcdb_key station = silcdb_text_key("station");
    silcdb_key square = silcdb_text_key("square");
    silcdb_key harbour = silcdb_text_key("harbour");

    silcdb_network *network;
    check(silcdb_network_new(NULL, &network));
    check(silcdb_network_add_road(network, NULL, station, square, 400, 400));
    /* A negative weight closes that direction. */
    check(silcdb_network_add_road(network, NULL, square, harbour, 650, -1));

    silcdb_database *database;
    const char *settings[] = {"cache", "8MiB", NULL};
    check(silcdb_create(count > 1 ? arguments[1] : "town.silc", network, settings, &database));
    check(silcdb_build(database, "labels", NULL, NULL, NULL));

    silcdb_edit *edit;
    check(silcdb_edit_begin(database, NULL, &edit));
    check(silcdb_edit_add(edit, "cafes", silcdb_text_key("Aurora"), silcdb_vertex(harbour), NULL, false));
    check(silcdb_edit_add(edit, "cafes", silcdb_text_key("Bohemia"), silcdb_vertex(square), NULL, false));
    check(silcdb_edit_commit(edit));

    silcdb_searcher *searcher;
    silcdb_rows *rows;
    const silcdb_value *row;
    check(silcdb_searcher_new(database, NULL, NULL, &searcher));
    check(silcdb_nearest(searcher, "cafes", silcdb_vertex(station), silcdb_first(5), false, NULL, &rows));
    while (check(silcdb_rows_next(rows, &row)) == SILCDB_OK) {
        printf("%s is %g away\n", row[0].text, row[1].real);
    }

    silcdb_cost cost;
    check(silcdb_searcher_cost(searcher, &cost));
    fprintf(stderr, "%" PRIu64 " page faults\n", cost.page_faults);

    silcdb_rows_free(rows);
    silcdb_searcher_free(searcher);
    silcdb_close(database);
    return EXIT_SUCCESS;
}
