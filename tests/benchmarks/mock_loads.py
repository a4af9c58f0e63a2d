"""The loads on the mock driver: beside GFXReconstruct, as if on another GPU, and at length."""

import json
from collections import defaultdict
from statistics import median

from tools import Run, Tools, Variables, Words, require, table

LOADS = ("commands", "threads", "buffers", "mapped")
SLOW_BYTES_A_SECOND = 4e6


def program(tools: Tools, load: str, frames: int) -> Words:
    return [tools.build / "bin/benchmark_load", load, str(frames)]


def record(tools: Tools, load: str, frames: int, variables: Variables | None = None) -> Run:
    run = tools.record(program(tools, load, frames), variables=variables)
    info = tools.info()
    for command, count in (line.split() for line in run.output.splitlines()):
        require(info["commands"][command] == int(count), f"{load}: the trace lacks a {command}")
    require(info["frames"] == frames, f"{load}: the trace lacks frames")
    return run


def check(tools: Tools) -> Run:
    run = tools.vkreel("check", "--json")
    require(not json.loads(run.output)["findings"], "a correct load has findings")
    return run


def one_round(tools: Tools, load: str, frames: int) -> dict[str, float]:
    figures = {
        "bare": tools.run(program(tools, load, frames)).seconds,
        "record": record(tools, load, frames).seconds,
        "gfxr record": tools.gfxr_capture(program(tools, load, frames)).seconds,
        "size": tools.trace.stat().st_size / 1e6,
        "gfxr size": tools.capture.stat().st_size / 1e6,
        "replay": tools.replay().seconds,
    }
    replay = tools.gfxr_replay(frames)
    require(replay is not None, f"{load}: GFXReconstruct does not replay its capture")
    return figures | {
        "gfxr replay": replay.seconds,
        "check": check(tools).seconds,
        "calls": tools.info()["calls"],
    }


def versus(ours: float, theirs: float, digits: int = 2) -> str:
    return f"{ours:.{digits}f} / {theirs:.{digits}f} = **{theirs / max(ours, 1e-3):.1f}×**"


def side_by_side(tools: Tools, frames: int, rounds: int) -> str:
    series: dict[str, dict[str, list[float]]] = {load: defaultdict(list) for load in LOADS}
    validation = {"VK_LAYER_KHRONOS_validation": str(tools.build / "tests/validation.json")}
    for _ in range(rounds):
        for load in LOADS:
            for name, value in one_round(tools, load, frames).items():
                series[load][name].append(value)
        validated = tools.run(program(tools, LOADS[0], frames), validation)
        series[LOADS[0]]["validated"].append(validated.seconds)
    medians = {load: {name: median(v) for name, v in series[load].items()} for load in LOADS}
    rows = [
        [
            load,
            f"{m['bare']:.2f}",
            versus(m["record"] - m["bare"], m["gfxr record"] - m["bare"]),
            versus(m["size"], m["gfxr size"], 1),
            versus(m["replay"], m["gfxr replay"]),
            f"{m['check']:.2f}",
        ]
        for load, m in medians.items()
    ]
    first = medians[LOADS[0]]
    return (
        table(
            ["load", "bare, s", "added by capture, s", "trace, MB", "replay, s", "check, s"], rows
        )
        + f"\n`check` takes {first['calls'] / first['check'] / 1e6:.1f} million calls a second on "
        f"the first load. Under the validation layer that runs for {first['validated']:.1f} s, "
        f"which is {first['validated'] / first['check']:.0f} times as long.\n"
    )


def fast_paths(tools: Tools, other: Tools | None, frames: int, rounds: int) -> str:
    """Times `check` and `replay` on "commands", and on "adapted", which has all that could turn a
    fast path off. That load is recorded in a disguise, so the bare mock driver is another GPU."""
    disguise = {
        "VK_ADD_LAYER_PATH": str(tools.build / "tests/disguise.json"),
        "VK_INSTANCE_LAYERS": "VK_LAYER_VKREEL_disguise",
        "DISGUISE": "narrow",
    }
    builds = [tools, other] if other else [tools]
    rows = []
    for load, variables in (("commands", {}), ("adapted", disguise)):
        record(tools, load, frames, variables)
        seconds = defaultdict(list)
        for _ in range(rounds):
            for build in builds:
                seconds["check", build].append(check(build).seconds)
                replay = build.replay()
                seconds["replay", build].append(replay.seconds)
                by_place = json.loads(replay.output)["addresses"]["by_place"]
                require(bool(by_place) == bool(variables), f"{load}: rewritten were {by_place}")
        rows.append([load])
        for command in ("check", "replay"):
            medians = [median(seconds[command, build]) for build in builds]
            rows[-1].append(versus(*medians) if other else f"{medians[0]:.2f}")
    return table(["load", "check, s", "replay, s"], rows)


def at_length(tools: Tools, load: str, frames: int) -> dict[str, Run]:
    return {
        "bare": tools.run(program(tools, load, frames)),
        "record": record(tools, load, frames),
        "check": check(tools),
        "replay": tools.replay(),
        "dump": tools.vkreel("dump", "--command", "vkQueuePresentKHR"),
        "info": tools.vkreel("info"),
        "dump --frames last": tools.vkreel("dump", "--frames", "last", "--command", "vkQueue*"),
    }


def growth(tools: Tools, frames: int, rounds: int) -> str:
    times, peaks = [], []
    for load in LOADS:
        pairs = [[at_length(tools, load, n) for n in (frames, 10 * frames)] for _ in range(rounds)]
        names = list(pairs[0][0])
        times.append([load])
        peaks.append([load])
        for name in names:
            lengths = [[pair[i][name] for pair in pairs] for i in (0, 1)]
            times[-1].append(" → ".join(f"{median(r.seconds for r in e):.2f}" for e in lengths))
            peaks[-1].append(" → ".join(f"{max(r.peak_mib for r in e):.0f}" for e in lengths))
    return table(["seconds", *names], times) + "\n" + table(["peak MiB", *names], peaks)


def slow_disk(tools: Tools, frames: int) -> str:
    slow = {
        "LD_PRELOAD": str(tools.build / "lib/libslow_disk.so"),
        "SLOW_DISK": str(SLOW_BYTES_A_SECOND),
    }
    lines = []
    for count in (frames, 3 * frames):
        run = record(tools, "mapped", count, slow)
        tools.replay()
        lines.append([str(count), f"{run.seconds:.1f}", f"{run.peak_mib:.0f}"])
    return table([f"frames at {SLOW_BYTES_A_SECOND / 1e6:.0f} MB/s", "seconds", "peak MiB"], lines)
