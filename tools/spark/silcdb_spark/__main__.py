"""The command line, for `spark-submit` or `python -m silcdb_spark`."""

import argparse
import sys
from pathlib import Path

from pyspark import SparkConf, SparkContext

from silcdb_spark.job import KINDS, Build, SilcdbError, run


def parse(arguments: list[str]) -> Build:
    parser = argparse.ArgumentParser(prog="silcdb_spark", description="Build an index or search a cloud on Spark")
    parser.add_argument("database", type=Path, help="a file on the driver")
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("--shards", type=int, required=True, help="the number of tasks")
    parser.add_argument("--out", type=Path, required=True, help="a folder that the driver and all workers share")
    parser.add_argument("--epsilon", type=float, help="the error of an oracle")
    parser.add_argument("--radius", type=float, help="the reach of silc")
    parser.add_argument("--spread", type=float, help="the greatest factor between the ratios of a block of silc")
    parser.add_argument("-k", type=int, help="the neighbours of each point, for cloud-knn")
    parser.add_argument("--max", type=float, help="the greatest distance, for cloud-range")
    parser.add_argument("--result", type=Path, help="the .npy or .csv file for the neighbours of a cloud")
    parser.add_argument("--memory", help="the most memory for one task, such as 8GiB")
    parser.add_argument("--binary", default="silcdb", help="the silcdb program, which must run on the workers too")
    parser.add_argument("--keep-shards", action="store_true", help="leave the shards after the merge")
    return Build(**vars(parser.parse_args(arguments)))


def main() -> None:
    build = parse(sys.argv[1:])
    with SparkContext(conf=SparkConf().setIfMissing("spark.app.name", f"silcdb {build.kind}")) as spark:
        try:
            run(spark, build)
        except SilcdbError as error:
            sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
