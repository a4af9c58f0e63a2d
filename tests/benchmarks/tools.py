"""Runs a program bare or under a recorder, times it, and checks what was recorded."""

import json
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

Words = list[str | Path]
Variables = dict[str, str]

GFXR_MANIFEST = "/usr/share/vulkan/explicit_layer.d/VkLayer_gfxreconstruct.json"


@dataclass
class Run:
    seconds: float
    peak_mib: float
    status: int
    output: str


def require(condition: bool, complaint: str) -> None:
    if not condition:
        sys.exit(f"benchmark: {complaint}")


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" + "|--:" * (len(header) - 1) + "|", *lines[1:]]) + "\n"


class Tools:
    """Every run has the same driver, and the same layers beneath the recorder."""

    def __init__(self, build: Path, scratch: Path, driver: str | Path) -> None:
        self.build = build
        self.scratch = scratch
        self.driver = str(driver)
        self.trace = scratch / "trace.vkreel"
        self.capture = scratch / "trace.gfxr"
        self.gfxr_manifest = GFXR_MANIFEST

    def wrap(self, command: Words) -> Words:
        """For a subclass whose commands run elsewhere."""
        return command

    def run(
        self,
        command: Words,
        layers: Variables | None = None,
        variables: Variables | None = None,
        may_fail: bool = False,
    ) -> Run:
        """`layers` maps names to manifests, nearest the program first."""
        environment = os.environ | {"VK_ICD_FILENAMES": self.driver} | (variables or {})
        if layers:
            environment["VK_INSTANCE_LAYERS"] = ":".join(layers)
            environment["VK_LAYER_PATH"] = ":".join(layers.values())
        output, messages, peak = (self.scratch / name for name in ("stdout", "stderr", "peak"))
        # Measure through time(1), because a direct child would inherit this process's peak memory.
        measured = ["/usr/bin/time", "--quiet", "--format=%M", "--output", peak]
        measured += self.wrap(command)
        with output.open("w") as out, messages.open("w") as err:
            start = time.perf_counter()
            status = subprocess.call(
                measured, env=environment, stdin=subprocess.DEVNULL, stdout=out, stderr=err
            )
            seconds = time.perf_counter() - start
        require(
            status == 0 or may_fail,
            f"{' '.join(map(str, command))} exited with {status}:\n"
            + messages.read_text(errors="replace")[-2000:],
        )
        peak_mib = int(peak.read_text()) / 1024
        return Run(seconds, peak_mib, status, output.read_text(errors="replace"))

    def vkreel(self, command: str, *options: str) -> Run:
        return self.run([self.build / "bin/vkreel", command, self.trace, *options])

    def record(
        self, program: Words, layers: Variables | None = None, variables: Variables | None = None
    ) -> Run:
        self.trace.unlink(missing_ok=True)
        command = [self.build / "bin/vkreel", "record", "-o", self.trace, "--", *program]
        return self.run(command, layers, variables)

    def info(self) -> dict:
        info = json.loads(self.vkreel("info", "--json", "--verify").output)
        require(info["complete"], f"the trace is not complete: {info['ending']['message']}")
        return info

    def replay(self) -> Run:
        """Checks that all of the trace was replayed, with the recording's results."""
        run = self.vkreel("replay", "--json", "--fail-on", "never")
        report = json.loads(run.output)
        require(report["complete"], "the replay is not complete")
        require(report["calls"] == self.info()["calls"], "the replay left calls out")
        require(report["device_writes"]["different"] == 0, "the replay computed other results")
        return run

    def gfxr_capture(
        self,
        program: Words,
        layers: Variables | None = None,
        variables: Variables | None = None,
        may_fail: bool = False,
    ) -> Run:
        self.capture.unlink(missing_ok=True)
        return self.run(
            program,
            {"VK_LAYER_LUNARG_gfxreconstruct": self.gfxr_manifest} | (layers or {}),
            {
                "GFXRECON_CAPTURE_FILE": str(self.capture),
                "GFXRECON_CAPTURE_FILE_TIMESTAMP": "false",
                "GFXRECON_LOG_LEVEL": "error",
            }
            | (variables or {}),
            may_fail,
        )

    def gfxr_replay(self, frames: int) -> Run | None:
        """Returns None if the replay fails, or does not reach the last frame."""
        run = self.run(["timeout", "300", "gfxrecon-replay", self.capture], may_fail=True)
        replayed = re.search(r"(\d+) frames?, framerange", run.output)
        return run if run.status == 0 and int(replayed[1] if replayed else 0) == frames else None
