"""Builds an index or searches a point cloud on Spark: one task for each shard, and a merge on the driver."""

from silcdb_spark.job import Build, SilcdbError, run

__all__ = ["Build", "SilcdbError", "run"]
