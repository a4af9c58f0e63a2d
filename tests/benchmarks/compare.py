"""Runs programs bare, under vkreel and under GFXReconstruct, and prints tables of ratios.

Every trace that is timed is checked to be complete, and is replayed.
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path

import direct3d
import mock_loads
import real_programs
from tools import Tools

PARTS = ("loads", "fast-paths", "growth", "programs", "direct3d")
QUICK_PARTS = ("loads", "fast-paths", "growth", "vkcube")
FRAMES = 200


def main() -> None:
    listed = subprocess.check_output([real_programs.RUN_WORKLOAD, "--list"], text=True).split()
    parser = argparse.ArgumentParser(prog="benchmark", description=__doc__)
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(PARTS)} or a program")
    parser.add_argument("--rounds", type=int, help="9 for loads and fast-paths, 3 for the rest")
    parser.add_argument("--quick", action="store_true", help="only to see that it all runs")
    parser.add_argument(
        "--against", type=Path, metavar="BUILD", help="a build to compare fast-paths with"
    )
    options = parser.parse_intermixed_args()
    names = options.names or (QUICK_PARTS if options.quick else PARTS)
    if unknown := set(names) - {*PARTS, *listed}:
        parser.error(f"there is no part or program named {', '.join(sorted(unknown))}")
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be at least 1")
    rounds = 1 if options.quick else options.rounds
    frames = 4 if options.quick else FRAMES

    build = options.build.resolve()
    lavapipe = re.findall(
        r"^VKREEL_LAVAPIPE:\w+=(.*)$", (build / "CMakeCache.txt").read_text(), re.M
    )
    with tempfile.TemporaryDirectory(dir=build) as scratch:
        mock = Tools(build, Path(scratch), build / "tests/mock_driver.json")
        if "loads" in names:
            print(mock_loads.side_by_side(mock, frames, rounds or 9), flush=True)
        if "fast-paths" in names:
            other = options.against and Tools(options.against, mock.scratch, mock.driver)
            print(mock_loads.fast_paths(mock, other, frames, rounds or 9), flush=True)
        if "growth" in names:
            print(mock_loads.growth(mock, frames, rounds or 3), flush=True)
            print(mock_loads.slow_disk(mock, frames), flush=True)
        if programs := [name for name in listed if name in names or "programs" in names]:
            tools = Tools(build, Path(scratch), lavapipe[0])
            print(real_programs.side_by_side(tools, programs, rounds or 3))
        if "direct3d" in names:
            print(direct3d.side_by_side(direct3d.ToolsOnRadv(build, Path(scratch)), rounds or 3))


if __name__ == "__main__":
    main()
