"""The programs of run-workload on lavapipe, beside GFXReconstruct."""

import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median

from tools import Run, Tools, require, table

RUN_WORKLOAD = Path(__file__).resolve().parents[1] / "run-workload"


def frames_and_rate(tools: Tools, start: Callable[..., Run], name: str) -> tuple[int, float]:
    """The rate omits the first quarter of the run, in which the program loads. For a program with
    no frames, the rate is runs per second."""
    log = tools.scratch / "presents"
    log.write_text("")
    counter = {"VK_LAYER_VKREEL_frame_counter": str(tools.build / "tests/frame_counter.json")}
    run = start([RUN_WORKLOAD, name], counter, {"FRAME_COUNTER": str(log)})
    times = [float(line) for line in log.read_text().split()]
    steady = times[len(times) // 4 :]
    rate = (len(steady) - 1) / (steady[-1] - steady[0]) if len(steady) > 1 else 1 / run.seconds
    return len(times), rate


def one_round(tools: Tools, name: str, turn: int) -> dict[str, float]:
    starts = [("bare", tools.run), ("vkreel", tools.record), ("gfxr", tools.gfxr_capture)]
    figures, frames = {}, {}
    # Rotate which tool runs first, because the machine's speed drifts.
    for tool, start in starts[turn % 3 :] + starts[: turn % 3]:
        frames[tool], figures[f"{tool} rate"] = frames_and_rate(tools, start, name)
    require(tools.info()["frames"] == frames["vkreel"], f"{name}: the trace lacks frames")
    for tool, file in (("vkreel", tools.trace), ("gfxr", tools.capture)):
        figures[f"{tool} size"] = file.stat().st_size / max(frames[tool], 1) / 1e3
    figures["vkreel replay"] = tools.replay().seconds
    figures["vkreel frames"], figures["gfxr frames"] = frames["vkreel"], frames["gfxr"]
    if theirs := tools.gfxr_replay(frames["gfxr"]):
        figures["gfxr replay"] = theirs.seconds
    return figures


def spread(values: list[float], base: float) -> str:
    low, middle, high = (100 * each(values) / base for each in (min, median, max))
    return f"{middle:.0f}% ({low:.0f}–{high:.0f})"


def side_by_side(tools: Tools, names: list[str], rounds: int) -> str:
    rates, sizes, ratios = [], [], []
    for name in names:
        series: dict[str, list[float]] = defaultdict(list)
        for turn in range(rounds):
            print(f"{name}: round {turn + 1} of {rounds}", file=sys.stderr)
            for key, value in one_round(tools, name, turn).items():
                series[key].append(value)
        m = {key: median(values) for key, values in series.items()}
        spreads = [spread(series[f"{t} rate"], m["bare rate"]) for t in ("bare", "vkreel", "gfxr")]
        rates.append([name, f"{m['bare rate']:.3g}", *spreads])
        ratios.append(m["gfxr size"] / m["vkreel size"])
        replays = [
            f"{m[f'{tool} replay']:.1f} s, {m[f'{tool} frames']:.0f} frames"
            if f"{tool} replay" in m
            else "fails"
            for tool in ("vkreel", "gfxr")
        ]
        ours, theirs = (f"{float(f'{m[key]:.3g}'):g}" for key in ("vkreel size", "gfxr size"))
        size = f"{ours} / {theirs} = **{ratios[-1]:.1f}×**"
        sizes.append([name, size, *replays])
    return (
        table(["program", "bare frames a second", "bare", "vkreel", "GFXReconstruct"], rates)
        + "\n"
        + table(["program", "kB a frame", "vkreel's replay", "GFXReconstruct's"], sizes)
        + f"\nAs a geometric mean, the traces are {geometric_mean(ratios):.1f} times smaller.\n"
    )
