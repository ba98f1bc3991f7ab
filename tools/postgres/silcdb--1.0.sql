\echo Use "CREATE EXTENSION silcdb" to load this file. \quit

-- A location is an integer or a text key, a point, or a value of silc_object. A list is an array of those.
-- NULL for a required argument gives NULL or no rows. For an optional one it is the default.

CREATE FUNCTION silc_point(x double precision, y double precision) RETURNS point
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE RETURN point(x, y);
CREATE FUNCTION silc_object(set_name text, key "any")
    RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;

-- Routes.

CREATE FUNCTION silc_distance(origin "any", destination "any", method text DEFAULT NULL)
    RETURNS double precision
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_distance_approx(origin "any", destination "any")
    RETURNS double precision
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_distance_via(origin "any", destination "any")
    RETURNS double precision
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_distance_via(origin "any", destination "any", via "any", method text DEFAULT NULL)
    RETURNS double precision
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_path(origin "any", destination "any", method text DEFAULT NULL)
    RETURNS TABLE (step bigint, vertex text)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500 ROWS 100;
CREATE FUNCTION silc_path_via(origin "any", destination "any", via "any", method text DEFAULT NULL)
    RETURNS TABLE (step bigint, vertex text)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500 ROWS 100;
CREATE FUNCTION silc_roads(origin "any", destination "any")
    RETURNS TABLE (step bigint, road text, weight double precision, length double precision, "time" double precision,
        attributes json)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500 ROWS 100;
CREATE FUNCTION silc_roads(origin "any", destination "any", via "any", method text DEFAULT NULL)
    RETURNS TABLE (step bigint, road text, weight double precision, length double precision, "time" double precision,
        attributes json)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500 ROWS 100;
CREATE FUNCTION silc_matrix(sources "any", targets "any", method text DEFAULT NULL)
    RETURNS TABLE ("left" text, "right" text, distance double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;

-- Objects.

CREATE FUNCTION silc_knn(set_name text, origin "any", k bigint DEFAULT NULL, method text DEFAULT NULL)
    RETURNS TABLE (object text, distance double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500 ROWS 10;
CREATE FUNCTION silc_knn_towards(set_name text, destination "any", k bigint DEFAULT NULL, method text DEFAULT NULL)
    RETURNS TABLE (object text, distance double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500 ROWS 10;
CREATE FUNCTION silc_range(set_name text, origin "any", max_distance double precision,
        min_distance double precision DEFAULT NULL, method text DEFAULT NULL)
    RETURNS TABLE (object text, distance double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500 ROWS 10;
CREATE FUNCTION silc_range_towards(set_name text, destination "any", max_distance double precision,
        min_distance double precision DEFAULT NULL, method text DEFAULT NULL)
    RETURNS TABLE (object text, distance double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500 ROWS 10;
CREATE FUNCTION silc_range_count(set_name text, origin "any", max_distance double precision,
        min_distance double precision DEFAULT NULL, method text DEFAULT NULL)
    RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_range_count_towards(set_name text, destination "any", max_distance double precision,
        min_distance double precision DEFAULT NULL, method text DEFAULT NULL)
    RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_join(left_set text, right_set text, k bigint DEFAULT NULL,
        max_distance double precision DEFAULT NULL, min_distance double precision DEFAULT NULL,
        method text DEFAULT NULL)
    RETURNS TABLE ("left" text, "right" text, distance double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_objects(set_name text)
    RETURNS TABLE (object text, vertex text, x double precision, y double precision, attributes json)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_attribute(set_name text, key "any", name text)
    RETURNS text
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT STABLE PARALLEL SAFE COST 500;

-- What lies within a distance.

CREATE FUNCTION silc_reach(origin "any", max_distance double precision)
    RETURNS TABLE (vertex text, distance double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_reach_towards(destination "any", max_distance double precision)
    RETURNS TABLE (vertex text, distance double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_reach_roads(origin "any", max_distance double precision)
    RETURNS TABLE (road text, tail text, head text, start_fraction double precision, end_fraction double precision,
        geometry json)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_reach_roads_towards(destination "any", max_distance double precision)
    RETURNS TABLE (road text, tail text, head text, start_fraction double precision, end_fraction double precision,
        geometry json)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_reach_outline(origin "any", max_distance double precision)
    RETURNS json
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_reach_outline_towards(destination "any", max_distance double precision)
    RETURNS json
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT STABLE PARALLEL SAFE COST 500;

-- The session.

CREATE FUNCTION silc_changed_roads()
    RETURNS TABLE (road text, tail text, head text, imported_weight double precision, weight double precision)
    AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE COST 500;
CREATE FUNCTION silc_cost()
    RETURNS json
    AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE PARALLEL RESTRICTED;
CREATE FUNCTION silc_set(name text, value double precision) RETURNS double precision
    AS 'MODULE_PATHNAME', 'silc_set_number' LANGUAGE C STRICT;
CREATE FUNCTION silc_set(name text, value boolean) RETURNS boolean
    AS 'MODULE_PATHNAME', 'silc_set_switch' LANGUAGE C STRICT;

-- These name a file or change one, outside any transaction. Only roles that are granted them may call them.

CREATE FUNCTION silc_attach(path text, cache_bytes bigint DEFAULT NULL)
    RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE;
CREATE FUNCTION silc_attach_writable(path text, cache_bytes bigint DEFAULT NULL)
    RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE;
CREATE FUNCTION silc_create(path text, edges_sql text, vertices_sql text DEFAULT NULL,
        restrictions_sql text DEFAULT NULL, directed boolean DEFAULT true, replace boolean DEFAULT false)
    RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE;
CREATE FUNCTION silc_build(index text, VARIADIC settings text[] DEFAULT '{}')
    RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
CREATE FUNCTION silc_add_objects(set_name text, objects_sql text, replace boolean DEFAULT false)
    RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
CREATE FUNCTION silc_remove_object(set_name text, key "any")
    RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
CREATE FUNCTION silc_drop_set(set_name text)
    RETURNS void
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
CREATE FUNCTION silc_update_roads(changes "any")
    RETURNS bigint
    AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
CREATE FUNCTION silc_reset_roads()
    RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE;
CREATE FUNCTION silc_refresh()
    RETURNS boolean
    AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE;

REVOKE ALL ON FUNCTION silc_attach, silc_attach_writable, silc_create, silc_build, silc_add_objects, silc_remove_object,
    silc_drop_set, silc_update_roads, silc_reset_roads, silc_refresh FROM PUBLIC;
