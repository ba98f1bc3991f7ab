/* silcdb: distance, path, nearest-neighbour and join queries on road networks, from disk.
 *
 * Handles are opaque. One that is NULL, closed or of another kind is refused with SILCDB_MISUSE. Any other pointer must
 * be NULL or valid for the call, and nothing is kept of it unless that is stated. All text is UTF-8 and ends with NUL.
 * A call that fails sets the handle that it was to return to NULL.
 *
 * A database or a cancellation may be used by many threads at once. Any other handle may be used by one at a time, and
 * an edit only by the thread that began it. Handles may be freed in any order. */

#ifndef SILCDB_H
#define SILCDB_H

/* Generated from src/. To renew it: SILCDB_WRITE_HEADER=1 cargo test -p silcdb-c header */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * How a call has ended. After any failure, `silcdb_message` says why. Later releases may add kinds.
 */
typedef enum silcdb_status {
    /**
     * It has succeeded.
     */
    SILCDB_OK = 0,
    /**
     * There are no more rows. This is no failure.
     */
    SILCDB_DONE = 1,
    /**
     * A pointer or a handle is NULL or stale, or is in use by another call or by an edit of this thread.
     */
    SILCDB_MISUSE = 2,
    /**
     * An argument, a setting or an input file is not acceptable.
     */
    SILCDB_INVALID = 3,
    /**
     * There is no such vertex, road, set or object.
     */
    SILCDB_NOT_FOUND = 4,
    /**
     * The method does not answer the query, or its index is missing or out of date.
     */
    SILCDB_UNAVAILABLE = 5,
    /**
     * Another writer, or a reader, is in the way.
     */
    SILCDB_LOCKED = 6,
    /**
     * The database is open for reading only.
     */
    SILCDB_READ_ONLY = 7,
    /**
     * The storage has failed. Nothing has changed.
     */
    SILCDB_IO = 8,
    /**
     * The storage has failed so late in a commit that it may hold the change. Open the database again to see.
     */
    SILCDB_UNCONFIRMED = 9,
    /**
     * The file is damaged, is no database, or is of a later release.
     */
    SILCDB_DAMAGED = 10,
    /**
     * The work would exceed a limit of memory, space or size.
     */
    SILCDB_LIMIT = 11,
    /**
     * The host has asked for the work to stop.
     */
    SILCDB_CANCELLED = 12,
    /**
     * silcdb has a fault. The handles can still be freed.
     */
    SILCDB_INTERNAL = 13,
} silcdb_status;

/**
 * What a value is.
 */
typedef enum silcdb_type {
    SILCDB_NULL = 0,
    SILCDB_INTEGER = 1,
    SILCDB_REAL = 2,
    SILCDB_TEXT = 3,
} silcdb_type;

/**
 * What a location is. Zero is none of these, so one that was never set is refused.
 */
typedef enum silcdb_location_kind {
    SILCDB_AT_VERTEX = 1,
    SILCDB_AT_POINT = 2,
    SILCDB_AT_OBJECT = 3,
} silcdb_location_kind;

/**
 * The results of a query, each found when it is asked for. They are those of the searcher's commit.
 */
typedef struct silcdb_rows silcdb_rows;

/**
 * Vertices, roads and turn rules that are being gathered for a new database.
 */
typedef struct silcdb_network silcdb_network;

/**
 * An open database. Other processes may read and write its file meanwhile, and writers take turns.
 */
typedef struct silcdb_database silcdb_database;

/**
 * Changes that appear together at their commit, or not at all. One that is refused leaves the edit as it was.
 */
typedef struct silcdb_edit silcdb_edit;

/**
 * Runs queries on one commit, and counts what they cost. No process reuses that commit's pages while it is open.
 */
typedef struct silcdb_searcher silcdb_searcher;

/**
 * A switch that any thread can throw, to stop the work that watches it. It cannot be turned back.
 */
typedef struct silcdb_cancellation silcdb_cancellation;

/**
 * UTF-8 that ends with NUL. A path may be any bytes that the system allows.
 */
typedef const char *silcdb_text;

/**
 * The name of a vertex, a road or an object. An integer and its plain spelling are the same key.
 */
typedef struct silcdb_key {
    /**
     * The key, unless this is NULL.
     */
    silcdb_text text;
    /**
     * The key otherwise.
     */
    int64_t integer;
} silcdb_key;

/**
 * A place on the network. `silcdb_vertex`, `silcdb_point` and `silcdb_object` make one.
 */
typedef struct silcdb_location {
    /**
     * A `silcdb_location_kind`.
     */
    uint32_t kind;
    /**
     * That of the vertex or the object.
     */
    struct silcdb_key key;
    /**
     * That of the object.
     */
    silcdb_text set;
    /**
     * The longitude or x of the point.
     */
    double x;
    /**
     * Its latitude or y.
     */
    double y;
} silcdb_location;

/**
 * Names and values in turn, and then NULL, as in `{"cache", "8MiB", "read_only", "true", NULL}`. NULL is an empty
 * list.
 */
typedef const silcdb_text *silcdb_settings;

/**
 * A growable array of bytes, in place of a file. Each callback returns 0, or an `errno` value.
 *
 * What was written before a successful `sync` must survive a crash, and a write must damage nothing outside its range.
 * Reads may come from many threads, also during a write elsewhere. Keeping other writers away is the host's task.
 */
typedef struct silcdb_storage {
    /**
     * The first argument of the callbacks.
     */
    void *context;
    /**
     * Gives the number of bytes held.
     */
    int (*size)(void *context, uint64_t *bytes);
    /**
     * Fills the whole buffer. It is asked only for bytes within the size.
     */
    int (*read)(void *context, uint64_t offset, void *buffer, size_t length);
    /**
     * Writes all the bytes. Past the end it grows the storage, filling any gap with zeros. NULL if only read.
     */
    int (*write)(void *context, uint64_t offset, const void *bytes, size_t length);
    /**
     * Cuts the storage down. NULL if only read.
     */
    int (*truncate)(void *context, uint64_t bytes);
    /**
     * Makes every earlier write durable. NULL if only read.
     */
    int (*sync)(void *context);
    /**
     * Is called once, when the database and all handles from it are freed, or when opening it fails. May be NULL.
     */
    void (*release)(void *context);
} silcdb_storage;

/**
 * How a host follows long work, and stops it. Any member may be NULL. The callbacks are called on the thread that has
 * called silcdb, unless a matrix was given several. They must return, and may not throw or jump.
 */
typedef struct silcdb_watch {
    /**
     * The first argument of the callbacks.
     */
    void *context;
    /**
     * Whether to stop. A query asks at every step, so the answer must be quick. Other work asks as it reports
     * progress.
     */
    bool (*should_stop)(void *context);
    /**
     * Is told how far a build, a verification or a compaction has come.
     */
    void (*progress)(void *context, const char *stage, uint64_t done, uint64_t total);
    /**
     * Stops the work once it is thrown.
     */
    const struct silcdb_cancellation *cancellation;
} silcdb_watch;

/**
 * Which results are wanted. `silcdb_first` and `silcdb_within` make the usual ones.
 */
typedef struct silcdb_limits {
    /**
     * At most so many, or all for `SIZE_MAX`.
     */
    size_t k;
    /**
     * None that is nearer than this.
     */
    double min;
    /**
     * None that is further than this, which may be infinite.
     */
    double max;
} silcdb_limits;

/**
 * One value of a row. A key is an integer or text, as its network or set has them.
 */
typedef struct silcdb_value {
    /**
     * Which member holds the value.
     */
    enum silcdb_type kind;
    int64_t integer;
    double real;
    /**
     * It ends with NUL. Only the value of an attribute can hold another.
     */
    const char *text;
    /**
     * The bytes of the text before the NUL.
     */
    size_t length;
} silcdb_value;

/**
 * What the queries of a searcher have cost. The manual defines each counter.
 */
typedef struct silcdb_cost {
    uint64_t page_requests;
    uint64_t page_faults;
    double io_seconds;
    uint64_t refinements;
    uint64_t vertices_visited;
    uint64_t vertices_reached;
    uint64_t queue_operations;
    uint64_t queue_peak;
    uint64_t bound_operations;
    uint64_t unranked_results;
    uint64_t landmark_bounds;
    /**
     * Zero. It is room for later counters, so that the size never changes.
     */
    uint64_t reserved[5];
} silcdb_cost;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * A key that is an integer.
 */
struct silcdb_key silcdb_integer_key(int64_t integer);

/**
 * A key that is text. It refers to `text`, and does not copy it.
 */
struct silcdb_key silcdb_text_key(silcdb_text text);

/**
 * The vertex of this key.
 */
struct silcdb_location silcdb_vertex(struct silcdb_key key);

/**
 * The nearest point on a road to this position, longitude first.
 */
struct silcdb_location silcdb_point(double x, double y);

/**
 * Wherever an object is.
 */
struct silcdb_location silcdb_object(silcdb_text set, struct silcdb_key key);

/**
 * Opens a file. The settings are `read_only`, `cache`, `cache_shards`, `direct`, and `wait`: the seconds to wait for
 * another writer, 5 by default.
 */
enum silcdb_status silcdb_open(silcdb_text path, silcdb_settings settings, struct silcdb_database **database);

/**
 * Opens a database in the host's own storage, whose members are copied. The settings are those of `silcdb_open`.
 */
enum silcdb_status silcdb_open_storage(const struct silcdb_storage *storage,
                                       silcdb_settings settings,
                                       struct silcdb_database **database);

/**
 * Makes a database from a network file. The settings are those of `silcdb_open`, and the flags of the command `import`
 * with underscores, such as `nodes`, `weight_column` and `force`.
 *
 * `notes` may be NULL. Otherwise it gets what the reader has to say of the file, in the column `note`.
 */
enum silcdb_status silcdb_import(silcdb_text path,
                                 silcdb_text network_file,
                                 silcdb_settings settings,
                                 struct silcdb_database **database,
                                 struct silcdb_rows **notes);

/**
 * Frees the handle, or does nothing for NULL. The file is closed once all handles from it are freed too.
 */
enum silcdb_status silcdb_close(struct silcdb_database *database);

/**
 * Describes the database in one row, whose column `info` holds JSON as `silcdb info --format json` prints it.
 */
enum silcdb_status silcdb_info(const struct silcdb_database *database, struct silcdb_rows **rows);

/**
 * Builds an index by its name, such as "labels", unless it is there. The settings are `epsilon`, `radius`, `spread`,
 * `threads`, `memory` and `force`. `watch` and `was_built` may be NULL.
 */
enum silcdb_status silcdb_build(struct silcdb_database *database,
                                silcdb_text index,
                                silcdb_settings settings,
                                const struct silcdb_watch *watch,
                                bool *was_built);

/**
 * Brings all indexes up to date with changed roads. The other arguments are as for `silcdb_build`.
 */
enum silcdb_status silcdb_refresh(struct silcdb_database *database,
                                  silcdb_settings settings,
                                  const struct silcdb_watch *watch,
                                  bool *was_stale);

/**
 * Removes an index, if it is there.
 */
enum silcdb_status silcdb_drop_index(struct silcdb_database *database, silcdb_text index);

/**
 * Checks every page, every tree and a sample of answers. `watch` may be NULL.
 */
enum silcdb_status silcdb_verify(const struct silcdb_database *database, const struct silcdb_watch *watch);

/**
 * Gives free pages back. No searcher or rows of this database may be open. `watch` may be NULL.
 */
enum silcdb_status silcdb_compact(struct silcdb_database *database, const struct silcdb_watch *watch);

/**
 * Empties the buffer pool, so that the next query starts cold.
 */
enum silcdb_status silcdb_clear_cache(struct silcdb_database *database);

/**
 * Commits changes of roads that are given as JSON, in the form that the SQL function `silc_update_roads` takes.
 * `count` may be NULL, or gets their number.
 */
enum silcdb_status silcdb_update_roads(struct silcdb_database *database, silcdb_text changes, size_t *count);

/**
 * Starts an edit, once any other has ended. The settings are `max_snap` and `largest_component`.
 */
enum silcdb_status silcdb_edit_begin(struct silcdb_database *database,
                                     silcdb_settings settings,
                                     struct silcdb_edit **edit);

/**
 * Makes the changes durable and visible. The edit is freed, whatever the outcome.
 */
enum silcdb_status silcdb_edit_commit(struct silcdb_edit *edit);

/**
 * Frees an edit without any of its changes, or does nothing for NULL.
 */
enum silcdb_status silcdb_edit_abandon(struct silcdb_edit *edit);

/**
 * As `silcdb_searcher_new`, on the changes so far. No other process can write until the searcher is freed.
 */
enum silcdb_status silcdb_edit_searcher(struct silcdb_edit *edit,
                                        silcdb_settings settings,
                                        const struct silcdb_watch *watch,
                                        struct silcdb_searcher **searcher);

/**
 * Makes a set, unless it is there. The setting `keys`, "integer" or "text", fixes the type of its keys.
 */
enum silcdb_status silcdb_edit_create_set(struct silcdb_edit *edit, silcdb_text set, silcdb_settings settings);

/**
 * Removes a set and its objects.
 */
enum silcdb_status silcdb_edit_drop_set(struct silcdb_edit *edit, silcdb_text set);

/**
 * Stores each vertex's k nearest objects of a set, or removes those lists for a k of 0.
 */
enum silcdb_status silcdb_edit_index_set(struct silcdb_edit *edit, silcdb_text set, size_t k);

/**
 * Adds an object, making its set if need be. `attributes` are names and values, as settings are. Unless `replace` is
 * set, its key must be new to the set.
 */
enum silcdb_status silcdb_edit_add(struct silcdb_edit *edit,
                                   silcdb_text set,
                                   struct silcdb_key key,
                                   struct silcdb_location at,
                                   silcdb_settings attributes,
                                   bool replace);

/**
 * Adds the objects of a file. The settings are the flags of the command `objects add`, with underscores. After a
 * failure the edit holds the rows before the one at fault. `notes` is as for `silcdb_import`.
 */
enum silcdb_status silcdb_edit_add_file(struct silcdb_edit *edit,
                                        silcdb_text set,
                                        silcdb_text file,
                                        silcdb_settings settings,
                                        struct silcdb_rows **notes);

/**
 * Moves an object, which keeps its attributes.
 */
enum silcdb_status silcdb_edit_relocate(struct silcdb_edit *edit,
                                        silcdb_text set,
                                        struct silcdb_key key,
                                        struct silcdb_location to);

/**
 * Removes an object.
 */
enum silcdb_status silcdb_edit_remove(struct silcdb_edit *edit, silcdb_text set, struct silcdb_key key);

/**
 * Gives a road a weight, or closes it for a negative one. With `from` and `to` that is the one direction between them,
 * of the road `id` unless that is NULL. With `id` alone it is every direction that was imported. `was_rounded` may be
 * NULL, or gets whether the weight has more decimal places than the network keeps.
 */
enum silcdb_status silcdb_edit_update_road(struct silcdb_edit *edit,
                                           const struct silcdb_key *id,
                                           const struct silcdb_key *from,
                                           const struct silcdb_key *to,
                                           double weight,
                                           bool *was_rounded);

/**
 * Gives every road its imported weights again.
 */
enum silcdb_status silcdb_edit_reset_roads(struct silcdb_edit *edit);

/**
 * Starts an empty network. The settings are `coordinates` ("lonlat" or "planar") and `decimals`, both detected by
 * default.
 */
enum silcdb_status silcdb_network_new(silcdb_settings settings, struct silcdb_network **network);

/**
 * Adds a vertex. `position` is its x and y, longitude first, or NULL if the network has no positions.
 */
enum silcdb_status silcdb_network_add_vertex(struct silcdb_network *network,
                                             struct silcdb_key key,
                                             const double *position);

/**
 * Adds a road. A direction whose weight is negative is closed, and a road that is closed both ways is left out. `id`
 * may be NULL. An end that has not been added becomes a vertex without a position.
 */
enum silcdb_status silcdb_network_add_road(struct silcdb_network *network,
                                           const struct silcdb_key *id,
                                           struct silcdb_key from,
                                           struct silcdb_key to,
                                           double weight,
                                           double reverse_weight);

/**
 * Adds `cost` to taking these roads one after the other, or forbids that if it is infinite. Add all roads first.
 */
enum silcdb_status silcdb_network_add_turn_rule(struct silcdb_network *network,
                                                const struct silcdb_key *road_ids,
                                                size_t count,
                                                double cost);

/**
 * Frees a network that is not to be stored, or does nothing for NULL.
 */
enum silcdb_status silcdb_network_free(struct silcdb_network *network);

/**
 * Stores a network in a new file, which appears whole or not at all. The network is freed, whatever the outcome. The
 * settings are those of `silcdb_open`, `page_size`, and `force` to replace a file.
 */
enum silcdb_status silcdb_create(silcdb_text path,
                                 struct silcdb_network *network,
                                 silcdb_settings settings,
                                 struct silcdb_database **database);

/**
 * The same in the host's own storage, which must be empty.
 */
enum silcdb_status silcdb_create_in_storage(const struct silcdb_storage *storage,
                                            struct silcdb_network *network,
                                            silcdb_settings settings,
                                            struct silcdb_database **database);

/**
 * The k nearest, however far.
 */
struct silcdb_limits silcdb_first(size_t k);

/**
 * All within a distance.
 */
struct silcdb_limits silcdb_within(double max);

/**
 * Lists the objects of a set by their distance from a location, or `towards` it: `object`, `distance`.
 */
enum silcdb_status silcdb_nearest(const struct silcdb_searcher *searcher,
                                  silcdb_text set,
                                  struct silcdb_location location,
                                  struct silcdb_limits limits,
                                  bool towards,
                                  silcdb_text method,
                                  struct silcdb_rows **rows);

/**
 * Gives the number of those rows.
 */
enum silcdb_status silcdb_count(const struct silcdb_searcher *searcher,
                                silcdb_text set,
                                struct silcdb_location location,
                                struct silcdb_limits limits,
                                bool towards,
                                silcdb_text method,
                                uint64_t *count);

/**
 * Lists pairs of objects of two sets, nearest first: `left`, `right`, `distance`. With `semi`, each left object has
 * only its nearest partner.
 */
enum silcdb_status silcdb_join(const struct silcdb_searcher *searcher,
                               silcdb_text left,
                               silcdb_text right,
                               struct silcdb_limits limits,
                               bool semi,
                               silcdb_text method,
                               struct silcdb_rows **rows);

/**
 * Lists the k shortest round trips from a location through one object of each set: `left`, `right`, `distance`.
 */
enum silcdb_status silcdb_trip(const struct silcdb_searcher *searcher,
                               silcdb_text left,
                               silcdb_text right,
                               struct silcdb_location from,
                               size_t k,
                               silcdb_text method,
                               struct silcdb_rows **rows);

/**
 * Lists the objects of a set by key: `object`, `vertex`, `x`, `y`, `attributes` as JSON.
 */
enum silcdb_status silcdb_objects(const struct silcdb_searcher *searcher, silcdb_text set, struct silcdb_rows **rows);

/**
 * Gives one attribute of an object in one row, whose `value` is null if there is no such object or attribute.
 */
enum silcdb_status silcdb_attribute(const struct silcdb_searcher *searcher,
                                    silcdb_text set,
                                    struct silcdb_key key,
                                    silcdb_text name,
                                    struct silcdb_rows **rows);

/**
 * Gives a distance, which is infinite if there is no route. `method` is the name of one, or NULL for "auto".
 */
enum silcdb_status silcdb_distance(const struct silcdb_searcher *searcher,
                                   struct silcdb_location from,
                                   struct silcdb_location to,
                                   silcdb_text method,
                                   double *distance);

/**
 * The same from the first of two or more stops, through the others in turn.
 */
enum silcdb_status silcdb_distance_via(const struct silcdb_searcher *searcher,
                                       const struct silcdb_location *stops,
                                       size_t count,
                                       silcdb_text method,
                                       double *distance);

/**
 * Gives the distance from each source to the target beside it, several times faster than single calls do. All three
 * arrays have `count` items.
 */
enum silcdb_status silcdb_distances(const struct silcdb_searcher *searcher,
                                    const struct silcdb_location *sources,
                                    const struct silcdb_location *targets,
                                    size_t count,
                                    silcdb_text method,
                                    double *distances);

/**
 * Gives the distances from each source to every target, row by row. `distances` has room for the product of the
 * counts.
 */
enum silcdb_status silcdb_matrix(const struct silcdb_searcher *searcher,
                                 const struct silcdb_location *sources,
                                 size_t source_count,
                                 const struct silcdb_location *targets,
                                 size_t target_count,
                                 silcdb_text method,
                                 double *distances);

/**
 * Lists the vertices of a shortest path through two or more stops: `step`, `vertex`. Without a route there are no
 * rows.
 */
enum silcdb_status silcdb_path(const struct silcdb_searcher *searcher,
                               const struct silcdb_location *stops,
                               size_t count,
                               silcdb_text method,
                               struct silcdb_rows **rows);

/**
 * Lists the roads of that path: `step`, `road`, `weight`, `length`, `time`, `attributes` as JSON.
 */
enum silcdb_status silcdb_itinerary(const struct silcdb_searcher *searcher,
                                    const struct silcdb_location *stops,
                                    size_t count,
                                    silcdb_text method,
                                    struct silcdb_rows **rows);

/**
 * Lists the vertices within `max` from a location, or `towards` it, nearest first: `vertex`, `distance`.
 */
enum silcdb_status silcdb_reach(const struct silcdb_searcher *searcher,
                                struct silcdb_location location,
                                double max,
                                bool towards,
                                struct silcdb_rows **rows);

/**
 * Lists the parts of roads within it: `road`, `tail`, `head`, `start_fraction`, `end_fraction`, `geometry` as GeoJSON.
 */
enum silcdb_status silcdb_reach_roads(const struct silcdb_searcher *searcher,
                                      struct silcdb_location location,
                                      double max,
                                      bool towards,
                                      struct silcdb_rows **rows);

/**
 * Gives the outline of all within it, in one row whose `geometry` is a GeoJSON MultiPolygon.
 */
enum silcdb_status silcdb_reach_outline(const struct silcdb_searcher *searcher,
                                        struct silcdb_location location,
                                        double max,
                                        bool towards,
                                        struct silcdb_rows **rows);

/**
 * Moves to the next row, and gives its values: one for each column, valid until the next row or until the cursor is
 * freed. Returns `SILCDB_DONE` after the last row, and after a failure.
 */
enum silcdb_status silcdb_rows_next(struct silcdb_rows *rows, const struct silcdb_value **values);

/**
 * Gives the number of columns.
 */
enum silcdb_status silcdb_rows_columns(const struct silcdb_rows *rows, size_t *count);

/**
 * Gives the name of a column, counted from 0. It is valid until the cursor is freed.
 */
enum silcdb_status silcdb_rows_column_name(const struct silcdb_rows *rows, size_t column, const char **name);

/**
 * Frees a cursor, or does nothing for NULL.
 */
enum silcdb_status silcdb_rows_free(struct silcdb_rows *rows);

/**
 * Makes a searcher of the last commit. The settings are `max_snap`, `largest_component`, and `threads` for a matrix, 1
 * by default. `watch` may be NULL. It is copied, and its context must last as long as the searcher and its rows.
 */
enum silcdb_status silcdb_searcher_new(const struct silcdb_database *database,
                                       silcdb_settings settings,
                                       const struct silcdb_watch *watch,
                                       struct silcdb_searcher **searcher);

/**
 * Frees a searcher, or does nothing for NULL. Its rows can still be read.
 */
enum silcdb_status silcdb_searcher_free(struct silcdb_searcher *searcher);

/**
 * Gives what its queries have cost so far.
 */
enum silcdb_status silcdb_searcher_cost(const struct silcdb_searcher *searcher, struct silcdb_cost *cost);

/**
 * Gives the number of vertices.
 */
enum silcdb_status silcdb_vertex_count(const struct silcdb_searcher *searcher, uint64_t *count);

/**
 * Lists the vertices: `vertex`, `x`, `y`, `component`.
 */
enum silcdb_status silcdb_vertices(const struct silcdb_searcher *searcher, struct silcdb_rows **rows);

/**
 * Lists the roads: `road`, `reverse_road`, `tail`, `head`, `weight`, `reverse_weight`, `geometry` as GeoJSON.
 */
enum silcdb_status silcdb_roads(const struct silcdb_searcher *searcher, struct silcdb_rows **rows);

/**
 * Lists the directions whose weights differ from the import: `road`, `tail`, `head`, `imported_weight`, `weight`.
 */
enum silcdb_status silcdb_changed_roads(const struct silcdb_searcher *searcher, struct silcdb_rows **rows);

/**
 * Says in one row where a location is on the roads: `x`, `y`, `distance`, `tail`, `head`, `fraction`.
 */
enum silcdb_status silcdb_snap(const struct silcdb_searcher *searcher,
                               struct silcdb_location location,
                               struct silcdb_rows **rows);

/**
 * The cause and the remedy of this thread's last failure. It is valid until its next failure.
 */
const char *silcdb_message(void);

/**
 * The version of the library, such as "1.2.3".
 */
const char *silcdb_version(void);

/**
 * Makes a switch that has not been thrown.
 */
enum silcdb_status silcdb_cancellation_new(struct silcdb_cancellation **cancellation);

/**
 * Throws the switch. This takes a lock, so a signal handler must set a flag for `should_stop` instead.
 */
enum silcdb_status silcdb_cancel(struct silcdb_cancellation *cancellation);

/**
 * Frees the switch, or does nothing for NULL.
 */
enum silcdb_status silcdb_cancellation_free(struct silcdb_cancellation *cancellation);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SILCDB_H */
