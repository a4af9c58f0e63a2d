"""Records programs on one GPU and replays them on another, and prints how alike the frames are.

Everything runs under a current validation layer, and recording may add no error.
Traces, logs and pictures stay in BUILD/matrix.
"""

import argparse
import json
import math
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import sid
from sid import RUN_WORKLOAD

ALIKE_SCORE = 2
# The threshold for device results, which have no image score.
ALIKE_DECIBELS = 35

SAMPLES = {"sample-breakout": ["--fixed"], "sample-compute": []}
NOT_ON_SWIFTSHADER = ("mpv", "vkd3d-gears")
NEED_A_PROFILE = ("zink-glxgears", "zink-glmark2")
IN_DISGUISE = (*SAMPLES, "vkcube", "ddnet-menu", "ddnet-game", "supertuxkart", "qtquick")
QUICK = ("ddnet-menu",)
# The pattern with which each of these programs prints what it computed.
ANSWERS = {"ffmpeg": r", [0-9a-f]{32}\n", "sample-compute": r"\d+ takes \d+ steps"}

DRIVER_PAIRS = (
    ("lavapipe", "lavapipe"),
    ("SwiftShader", "SwiftShader"),
    ("SwiftShader", "lavapipe"),
    ("lavapipe", "SwiftShader"),
)
DISGUISE_PAIRS = (
    ("lavapipe", "wide"),
    ("wide", "narrow"),
    ("narrow", "wide"),
    ("wide", "lavapipe"),
)
# These pairs share one recording.
QUICK_PAIRS = (("lavapipe", "SwiftShader"), ("lavapipe", "narrow"))

# The GPUs of the sid root, and their drivers there. Nothing executes on the shims.
IN_SID = {"Mesa26": "lavapipe", "nvidia": "lavapipe", "RADV": "radv", "NVK": "nvk"}
SHIMS = ("RADV", "NVK")
SID_PAIRS = (
    ("Mesa26", "Mesa26"),
    ("nvidia", "Mesa26"),
    ("RADV", "Mesa26"),
    ("NVK", "Mesa26"),
    ("Mesa26", "RADV"),
)
SID_PROGRAMS = ("vkcube", "d3d11", "d3d11-native", "d3d12", "godot")
# Each program draws the same picture in this frame on every run.
SAME_FRAME = 10


class Failure(Exception):
    pass


@dataclass
class Run:
    status: int
    output: str
    vuids: set[str]


def decibels(left: bytes, right: bytes) -> float:
    if len(left) != len(right):
        return 0
    squares = sum((a - b) ** 2 for a, b in zip(left, right, strict=True))
    return 10 * math.log10(255**2 * len(left) / squares) if squares else math.inf


def has_run(status: int, report: dict) -> bool:
    """Whether a replay ran to its end, with no reason for distrust but the other GPU's limits."""
    limits = len(report["exceeded_limits"])
    is_whole = not report["failure"] and len(report["untrusted"]) == limits
    return is_whole and status == (3 if limits else 0)


def judge_frames(different: list[dict]) -> str:
    scores = [frame["score"] for frame in different]
    if None in scores:
        raise Failure("a frame has another size")
    text = f"score {max(scores):.1f}"
    if max(scores) > ALIKE_SCORE:
        raise Failure(text)
    return text


class Matrix:
    def __init__(self, build: Path, directory: str = "matrix", screenshots: bool = True) -> None:
        self.build = build
        self.screenshots = screenshots
        self.directory = build / directory
        self.directory.mkdir(exist_ok=True)
        cache = dict(re.findall(r"^(\w+):\w+=(.*)$", (build / "CMakeCache.txt").read_text(), re.M))
        self.drivers = {"SwiftShader": cache["VKREEL_SWIFTSHADER"]}
        self.lavapipe = cache["VKREEL_LAVAPIPE"]
        self.recordings: dict[Path, Run] = {}
        self.has_failed = False
        self.require_validation("lavapipe")

    def require_validation(self, gpu: str) -> None:
        """Checks that the validation layer works. If it were not loaded, or changed the wording of
        its errors, it would seem to find none."""
        if not self.run([self.build / "bin/lifetimes", "leaks_of_device"], gpu, "control").vuids:
            sys.exit(
                f"the validation layer's errors are not seen; see {self.directory}/control.log"
            )

    def run(self, command: list[str | Path], gpu: str, name: str) -> Run:
        layers = {"VK_LAYER_KHRONOS_validation": "validation.json"}
        if gpu == "bare":
            layers.clear()
        elif gpu in ("wide", "narrow", "nvidia"):
            layers["VK_LAYER_VKREEL_disguise"] = "disguise.json"
        variables = {
            "VK_ICD_FILENAMES": self.drivers.get(gpu, self.lavapipe),
            "VK_INSTANCE_LAYERS": ":".join(layers),
            "VK_LAYER_PATH": ":".join(str(self.build / "tests" / each) for each in layers.values()),
            "VK_LAYER_DEBUG_ACTION": "VK_DBG_LAYER_ACTION_LOG_MSG",
            "DISGUISE": gpu,
            # Without Xlib surfaces SDL needs this library, and by default looks for its development
            # symlink.
            "SDL_X11_XCB_LIBRARY": "libX11-xcb.so.1",
        }
        if "glmark2" in name:
            variables["LD_PRELOAD"] = str(self.build / "lib/libstepped_clock.so")
            variables["STEPPED_CLOCK"] = "glmark2"
        if gpu in IN_SID:
            del variables["VK_LAYER_PATH"]
            variables["VK_ADD_LAYER_PATH"] = str(self.build / "tests/disguise.json")
            command, variables = sid.inside(command, variables | sid.DRIVERS[IN_SID[gpu]]), {}
        messages = self.directory / f"{name}.log"
        with messages.open("w") as log:
            done = subprocess.run(
                command,
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        output = done.stdout.decode(errors="replace")
        everything = output + messages.read_text(errors="replace")
        return Run(done.returncode, output, set(re.findall(r"Error: \[ (\S+)", everything)))

    def vkreel(self, arguments: list[str | Path], gpu: str, name: str) -> Run:
        return self.run([self.build / "bin/vkreel", *arguments], gpu, name)

    def record(self, program: str, gpu: str, portable_to: str | None) -> Path:
        name = f"{program}.{gpu}" + (f".for-{portable_to}" if portable_to else "")
        trace = self.directory / f"{name}.vkreel"
        if trace in self.recordings:
            return trace
        # Frames from drm-shim are not worth comparing, but taking screenshots must be valid there
        # too.
        stores = self.screenshots and not (portable_to and {gpu, portable_to} & set(SHIMS))
        options: list[str | Path] = ["-o", trace, *["--screenshots", "all"] * stores]
        if portable_to:
            profile = self.directory / f"{portable_to}.json"
            profile.write_text(self.vkreel(["doctor", "--json"], portable_to, "doctor").output)
            options += ["--portable-to", profile]
        command: list[str | Path] = [RUN_WORKLOAD, program]
        if program in SAMPLES:
            command = [self.build / "bin" / program, *SAMPLES[program]]
        trace.unlink(missing_ok=True)
        recording = self.vkreel(["record", *options, "--", *command], gpu, name)
        if recording.status != 0 or not trace.exists():
            raise Failure(f"not recorded; see {name}.log")
        # Under a profile the program takes other paths, with errors of their own.
        if not portable_to and gpu != "bare":
            self.hold_against_bare(program, recording, self.run(command, gpu, f"{name}.bare"))
        self.recordings[trace] = recording
        return trace

    def hold_against_bare(self, program: str, recording: Run, bare: Run) -> None:
        if new_errors := recording.vuids - bare.vuids:
            raise Failure("recording adds " + ", ".join(sorted(new_errors)))
        if program in ANSWERS:
            answers = re.findall(ANSWERS[program], bare.output)
            if not answers or re.findall(ANSWERS[program], recording.output) != answers:
                raise Failure("recording changed its output")

    def replay(self, trace: Path, gpu: str, frames: str = "last") -> tuple[dict, Run, Path]:
        name = f"{trace.stem}.on-{gpu}"
        saved = self.directory / name
        shutil.rmtree(saved, ignore_errors=True)
        # Three of the programs have real lifetime bugs.
        options = ["--json", "--fail-on", "never", "--screenshots", frames, "--output", str(saved)]
        replay = self.vkreel(["replay", trace, *options, "--device-results", saved], gpu, name)
        (self.directory / f"{name}.json").write_text(replay.output)
        report = json.loads(replay.output or "null")
        # drm-shim executes nothing, so its results match no other driver's.
        has_shim = any(shim in name for shim in SHIMS)
        if not report or not has_run(
            0 if has_shim and replay.status == 1 else replay.status, report
        ):
            raise Failure(f"exit {replay.status}; see {name}.log")
        return report, replay, saved

    def judge_results(self, trace: Path, source: str, saved: Path) -> str:
        # A replay on the recording's driver reproduces the program's results, as the hashes show.
        _, own, originals = self.replay(trace, source)
        if own.status != 0:
            raise Failure("differs")
        worst = min(
            decibels(each.read_bytes(), (saved / each.name).read_bytes())
            for each in originals.glob("result-*")
        )
        if worst < ALIKE_DECIBELS:
            raise Failure(f"{worst:.1f} dB")
        return f"{worst:.1f} dB"

    def compare(self, program: str, source: str, target: str, portable: bool) -> str:
        trace = self.record(program, source, target if portable else None)
        report, replay, saved = self.replay(trace, target)
        frames, results = report["stored_frames"], report["device_writes"]
        if self.drivers.get(source) == self.drivers.get(target):
            if frames["different"] or results["different"] or replay.status != 0:
                raise Failure(f"differs, or exits with {replay.status}")
            if new_errors := replay.vuids - self.recordings[trace].vuids:
                raise Failure("adds " + ", ".join(sorted(new_errors)))
        noun = "frame" if report["frames"] else "result"
        different = len(frames["different"]) if report["frames"] else results["different"]
        total = different + (frames if report["frames"] else results)["equal"]
        if total == 0 or total < report["frames"]:
            raise Failure(f"only {total} {noun}s were compared")
        text = f"{total} {noun}{'s' if total != 1 else ''}"
        if not different:
            text += " equal"
        elif report["frames"]:
            text += ", " + judge_frames(frames["different"])
        else:
            text += ", " + self.judge_results(trace, source, saved)
        return text + (f"; exit {replay.status}" if replay.status != 0 else "")

    def from_shim(self, program: str, shim: str, target: str) -> str:
        """Host writes recorded on drm-shim are real, so the target must draw the picture that it
        draws in its own recording."""
        self.record(program, shim, None)
        pictures = []
        for trace in (self.record(program, shim, target), self.record(program, target, None)):
            _, _, saved = self.replay(trace, target, str(SAME_FRAME))
            pictures.append(next(saved.glob("frame-*.png")).read_bytes())
        if pictures[0] != pictures[1]:
            raise Failure(f"frame {SAME_FRAME} differs")
        return f"frame {SAME_FRAME} equal"

    def onto_shim(self, program: str, source: str, shim: str) -> str:
        """drm-shim executes nothing, so only the validation layer can judge a replay on it."""
        trace = self.record(program, source, shim)
        _, replay, _ = self.replay(trace, shim)
        if new_errors := replay.vuids - self.recordings[trace].vuids:
            raise Failure("adds " + ", ".join(sorted(new_errors)))
        return "valid"

    def cell(self, program: str, source: str, target: str) -> str:
        if source == "SwiftShader" and program in NOT_ON_SWIFTSHADER:
            return "does not start there"
        print(f"{program}: {source} to {target}", file=sys.stderr)
        try:
            if source in SHIMS:
                return self.from_shim(program, source, target)
            if target in SHIMS:
                return self.onto_shim(program, source, target)
            if program not in NEED_A_PROFILE or (source, target) != ("lavapipe", "SwiftShader"):
                return self.compare(program, source, target, False)
            trace = self.record(program, source, None)
            refusal = self.vkreel(["replay", trace, "--json"], target, f"{trace.stem}.refused")
            # A crash also exits with 3, so the report must name what is missing.
            if refusal.status != 3 or not json.loads(refusal.output)["missing"]:
                raise Failure("not refused")
            return "refused; with a profile " + self.compare(program, source, target, True)
        except Failure as failure:
            self.has_failed = True
            return f"**FAILED: {failure}**"

    def table(self, programs: list[str], pairs: tuple[tuple[str, str], ...]) -> str:
        rows = [["program", *(f"{source} to {target}" for source, target in pairs)]]
        rows += [[program, *(self.cell(program, *pair) for pair in pairs)] for program in programs]
        lines = ["| " + " | ".join(row) + " |" for row in rows]
        return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def main() -> None:
    listed = subprocess.check_output([RUN_WORKLOAD, "--list"], text=True).split()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--quick", action="store_true", help="DDNet's menu, on two other GPUs")
    parser.add_argument("names", nargs="*", metavar="NAME")
    options = parser.parse_intermixed_args()
    known = list(dict.fromkeys([*SAMPLES, *listed, *SID_PROGRAMS]))
    names = options.names or (QUICK if options.quick else known)
    if unknown := set(names) - set(known):
        parser.error(f"no program is named {', '.join(sorted(unknown))}")

    matrix = Matrix(options.build.resolve())
    tables = [(known, QUICK_PAIRS)]
    if not options.quick:
        matrix.require_validation("Mesa26")
        tables = [(listed, DRIVER_PAIRS), (IN_DISGUISE, DISGUISE_PAIRS), (SID_PROGRAMS, SID_PAIRS)]
    for programs, pairs in tables:
        if chosen := [name for name in names if name in programs]:
            print(matrix.table(chosen, pairs), end="\n\n", flush=True)
    sys.exit(1 if matrix.has_failed else 0)


if __name__ == "__main__":
    main()
