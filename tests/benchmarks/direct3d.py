"""The Direct3D 11 game on DXVK and RADV's shim, in sid, beside GFXReconstruct.

The shim executes nothing, so a frame's time is what the processor spends on it.
"""

import json
import re
import shutil
import sys
from pathlib import Path
from statistics import median

import sid
from tools import GFXR_MANIFEST, Run, Tools, Variables, Words, require, table

FRAMES = 24
# Workload, then draws, textures and idle MiB.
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
    return float(re.findall(r"([\d.]+) ms a frame", run.output)[0])


def side_by_side(tools: ToolsOnRadv, rounds: int) -> str:
    rows = []
    for name, (workload, *arguments) in LOADS.items():
        game: Words = [sid.RUN_WORKLOAD, workload, str(FRAMES), *arguments]
        times = []
        for turn in range(rounds):
            print(f"Direct3D 11, {name}: round {turn + 1} of {rounds}", file=sys.stderr)
            starts = (tools.run, tools.record, tools.gfxr_capture)
            times.append([frame_time(start(game)) for start in starts])
            require(tools.info()["frames"] == FRAMES, f"{name}: the trace lacks frames")
        bare, *recorded = map(median, zip(*times, strict=True))
        rows.append(
            [name, f"{bare:.1f}", *(f"{each:.1f} = **{each / bare:.1f}×**" for each in recorded)]
        )
    return table(["Direct3D 11, ms a frame", "bare", "vkreel", "GFXReconstruct"], rows)
