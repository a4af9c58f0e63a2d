"""Runs commands in the test bed's root of Debian sid, on the drivers there."""

import json
from pathlib import Path

TESTS = Path(__file__).resolve().parent
RUN_WORKLOAD = TESTS / "run-workload"
# The variables that choose each driver.
DRIVERS: dict[str, dict[str, str]] = json.loads((TESTS / "test_bed/drivers.json").read_text())


def inside(command: list[str | Path], variables: dict[str, str]) -> list[str | Path]:
    """The variables are set only inside the root, because the shim that they preload exists only
    there."""
    settings = [f"{name}={value}" for name, value in variables.items()]
    return [TESTS.parent / "scripts/in-root", "sid", "env", *settings, *command]
