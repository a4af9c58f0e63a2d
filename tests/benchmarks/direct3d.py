"""The Direct3D 11 game on DXVK and RADV's shim, in sid, beside GFXReconstruct.

The shim executes nothing, so a frame's time is what the processor spends on it.
"""

import json
import math
import re
import shutil
import sys
from pathlib import Path
from statistics import median

import sid
from tools import GFXR_MANIFEST, Run, Tools, Variables, Words, require, table

FRAMES = 24
# Each load gives the workload's name, then its draws, textures and idle MiB.
LOADS = {
    "native": ("d3d11-native", "2000", "128", "0"),
    "native, with 448 MiB of idle buffers": ("d3d11-native", "2000", "128", "448"),
    "under Wine": ("d3d11", "2000", "128", "0"),
}


class ToolsOnRadv(Tools):
    def __init__(self, build: Path, scratch: Path) -> None:
        super().__init__(build, scratch, sid.DRIVERS["radv"]["VK_ICD_FILENAMES"])
        # sid has no GFXReconstruct, so it borrows this machine's.
        manifest = json.loads(Path(GFXR_MANIFEST).read_text())
        library = Path("/usr/lib/x86_64-linux-gnu") / manifest["layer"]["library_path"]
        manifest["layer"]["library_path"] = str(shutil.copy(library, scratch))
        self.gfxr_manifest = str(scratch / "gfxreconstruct.json")
        Path(self.gfxr_manifest).write_text(json.dumps(manifest))

    def wrap(self, command: Words) -> Words:
        quiet: Variables = {"DXVK_LOG_LEVEL": "none"}
        return sid.inside(command, sid.DRIVERS["radv"] | quiet)


def frame_time(run: Run) -> float:
    """Returns infinity if the game did not run to its end."""
    found = re.search(r"([\d.]+) ms a frame", run.output)
    return float(found[1]) if found and run.status == 0 else math.inf


def cell(time: float, bare: float) -> str:
    return f"{time:.1f} = **{time / bare:.0f}×**" if math.isfinite(time) else "crashes"


def side_by_side(tools: ToolsOnRadv, rounds: int) -> str:
    rows = []
    for name, (workload, *arguments) in LOADS.items():
        game: Words = [sid.RUN_WORKLOAD, workload, str(FRAMES), *arguments]
        times = []
        for turn in range(rounds):
            print(f"Direct3D 11, {name}: round {turn + 1} of {rounds}", file=sys.stderr)
            runs = (tools.run(game), tools.record(game), tools.gfxr_capture(game, may_fail=True))
            times.append([frame_time(run) for run in runs])
            require(tools.info()["frames"] == FRAMES, f"{name}: the trace lacks frames")
        bare, *recorded = map(median, zip(*times, strict=True))
        rows.append([name, f"{bare:.1f}", *(cell(each, bare) for each in recorded)])
    return table(["Direct3D 11, ms a frame", "bare", "vkreel", "GFXReconstruct"], rows)
