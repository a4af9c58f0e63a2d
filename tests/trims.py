"""Trims recordings of real programs early, midway and late, and holds each trim against the whole.

Traces, logs and pictures stay in BUILD/trims.
"""

import argparse
import json
import shutil
import sys
from pathlib import Path

from matrix import NEED_A_PROFILE, Failure, Matrix, Run, has_run

PROGRAMS = ("vkcube", "ddnet-game", "supertuxkart", "qtquick", "zink-glmark2", "vkd3d-gears")
FRAMES = 10
# Where each trim starts, as a fraction of the run.
STARTS = (0.5, 0.75, 1.0)
TIMED_RUNS = 5


def span(first: int, count: int = FRAMES) -> str:
    return f"{first}-{first + count - 1}"


def faults(report: dict) -> set[tuple]:
    return {(each["kind"], each["vuid"], each["object"]["type"]) for each in report["findings"]}


class Replay:
    def __init__(self, run: Run, pictures: Path) -> None:
        self.vuids = run.vuids
        self.report = json.loads(run.output)
        self.passes = has_run(run.status, self.report)
        self.pictures = {each.name: each.read_bytes() for each in pictures.glob("*.png")}


class Trims(Matrix):
    def show(self, trace: Path, frames: str, gpu: str) -> Replay:
        name = f"{trace.stem}.on-{gpu}"
        saved = self.directory / name
        shutil.rmtree(saved, ignore_errors=True)
        options = ["--json", "--fail-on", "never", "--screenshots", frames, "--output", str(saved)]
        return Replay(self.vkreel(["replay", trace, *options], gpu, name), saved)

    def trim(self, trace: Path, frames: str) -> Path:
        output = trace.with_suffix(f".{frames}.vkreel")
        command: list[str | Path] = ["trim", trace, "--frames", frames, "-o", output, "--json"]
        done = self.vkreel(command, "lavapipe", output.stem)
        if done.status != 0 or '"warnings": []' not in done.output:
            raise Failure(f"see {output.stem}.log")
        return output

    def hold(self, trace: Path, count: int, whole: Replay, gpu: str) -> None:
        part = self.show(trace, "all", gpu)
        if not part.passes or len(part.pictures) != count:
            raise Failure(f"{trace.name} does not replay on {gpu}")
        # Another driver draws the frames before the range a little differently, and that may carry
        # over.
        if gpu == "lavapipe" and not part.pictures.items() <= whole.pictures.items():
            raise Failure(f"{trace.name} differs")
        if gpu == "lavapipe" and part.report["device_writes"]["different"]:
            raise Failure(f"{trace.name} has other device results")
        if added := (part.vuids - whole.vuids) | (faults(part.report) - faults(whole.report)):
            raise Failure(f"{trace.name} adds {added} on {gpu}")

    def start_up(self, trace: Path) -> float:
        """The least time to the end of the first frame, in milliseconds."""
        times = []
        for _ in range(TIMED_RUNS):
            run = self.vkreel(["replay", trace, "--json"], "bare", f"{trace.stem}.timed")
            times.append(json.loads(run.output)["frame_times"]["per_frame_ms"][0])
        return min(times)

    def row(self, program: str) -> list[str]:
        print(program, file=sys.stderr)
        trace = self.record(
            program, "lavapipe", "SwiftShader" if program in NEED_A_PROFILE else None
        )
        total = json.loads(self.vkreel(["info", trace, "--json"], "bare", "info").output)["frames"]
        starts = [1, *(int((total - FRAMES) * share) + 1 for share in STARTS)]
        wanted = ",".join(map(span, starts))
        wholes = {gpu: self.show(trace, wanted, gpu) for gpu in ("lavapipe", "SwiftShader")}
        if not wholes["lavapipe"].passes:
            raise Failure("the whole trace does not replay")
        if not wholes["SwiftShader"].passes and not wholes["SwiftShader"].report["missing"]:
            raise Failure("the whole trace fails on SwiftShader, which lacks nothing for it")
        gpus = [gpu for gpu, whole in wholes.items() if whole.passes]
        cells = []
        for first in starts:
            trimmed = self.trim(trace, span(first))
            again = self.trim(trimmed, span(first + FRAMES // 2, 3))
            for gpu in gpus:
                self.hold(trimmed, FRAMES, wholes[gpu], gpu)
                self.hold(again, 3, wholes[gpu], gpu)
            size = trimmed.stat().st_size / 1024
            cells.append(f"{first}: {size:.0f} KiB, {self.start_up(trimmed):.0f} ms")
        whole = f"{total} frames, {trace.stat().st_size / 1024:.0f} KiB"
        return [whole, *cells[1:], "yes" if len(gpus) > 1 else "nor does the whole"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", default=PROGRAMS)
    options = parser.parse_args()

    trims = Trims(options.build.resolve(), "trims", screenshots=False)
    print("| program | whole | midway | three quarters | end | replays on SwiftShader |")
    print("|---" * 6 + "|")
    for name in options.names:
        try:
            cells = trims.row(name)
        except Failure as failure:
            trims.has_failed = True
            cells = [f"**FAILED: {failure}**"]
        print("| " + " | ".join([name, *cells]) + " |", flush=True)
    sys.exit(1 if trims.has_failed else 0)


if __name__ == "__main__":
    main()
