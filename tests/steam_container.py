#!/usr/bin/env python3
"""steam_container.py forwards|backwards COMMAND...: runs a command as Steam's container would.

This imitates what the source of Valve's pressure-vessel says about layers and files. The layers'
manifests end up in one folder, which the loader reads in the file system's order; the first
argument chooses the order in which they are created there. /usr/local stands for the part of the
host's /usr that the container has only under /run/host.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HOME = Path.home()
OVERRIDES = "/run/overrides/share"


def listed(variable: str, default: str = "") -> list[str]:
    return [item for item in os.environ.get(variable, default).split(":") if item]


def usual_folders(kind: str) -> list[Path]:
    roots = [
        *listed("XDG_CONFIG_HOME", f"{HOME}/.config"),
        *listed("XDG_CONFIG_DIRS", "/etc/xdg"),
        "/etc",
        f"{HOME}/.local/share",
        *listed("XDG_DATA_DIRS", "/usr/local/share:/usr/share"),
    ]
    return [Path(root, "vulkan", f"{kind}_layer.d") for root in roots]


def in_container(path: str) -> str:
    return f"/run/host{path}" if path.startswith("/usr/") else path


def import_layers(kind: str, staging: Path) -> list[list[str]]:
    """Returns the options that put each manifest into the container."""
    added = [Path(folder) for folder in listed("VK_ADD_LAYER_PATH")] if kind == "explicit" else []
    mounts: list[list[str]] = []
    for folder in added + usual_folders(kind):
        for path in sorted(folder.glob("*.json")):
            manifest = json.loads(path.read_text())
            if "/" in (library := manifest["layer"].get("library_path", "")):
                manifest["layer"]["library_path"] = in_container(os.path.normpath(folder / library))
            name = f"{len(mounts):02}.json"
            copy = staging / f"{kind}-{name}"
            copy.write_text(json.dumps(manifest))
            mounts.append(["--ro-bind", str(copy), f"{OVERRIDES}/vulkan/{kind}_layer.d/{name}"])
    return mounts


def view_of_files() -> list[str]:
    view = ["--dev", "/dev", "--proc", "/proc", "--tmpfs", "/tmp"]
    for path in ("/bin", "/etc", "/lib", "/lib64", "/sys", "/usr"):
        view += ["--ro-bind", path, path]
    view += ["--ro-bind", "/usr", "/run/host/usr", "--tmpfs", "/usr/local"]
    for path in [str(HOME), *listed("PRESSURE_VESSEL_FILESYSTEMS_RW")]:
        view += ["--bind", path, path]
    for path in listed("PRESSURE_VESSEL_FILESYSTEMS_RO"):
        view += ["--ro-bind", path, path]
    for folder in usual_folders("explicit") + usual_folders("implicit"):
        if folder.is_dir() and not folder.is_relative_to("/usr/local"):
            view += ["--tmpfs", str(folder)]
    return view


def environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith("VK_ADD_")}
    return kept | {
        "VK_LAYER_PATH": f"{OVERRIDES}/vulkan/explicit_layer.d",
        "VK_IMPLICIT_LAYER_PATH": f"{OVERRIDES}/vulkan/implicit_layer.d",
        "XDG_DATA_DIRS": f"{OVERRIDES}:/usr/share",
    }


def main() -> int:
    order, *command = sys.argv[1:]
    with tempfile.TemporaryDirectory() as staging:
        options = ["--unshare-net", "--die-with-parent", "--chdir", str(HOME), *view_of_files()]
        for kind in ("explicit", "implicit"):
            for mount in import_layers(kind, Path(staging))[:: 1 if order == "forwards" else -1]:
                options += mount
        options += ["--setenv", "LD_PRELOAD", ":".join(map(in_container, listed("LD_PRELOAD")))]
        return subprocess.run(
            ["bwrap", *options, *command], env=environment(), check=False
        ).returncode


if __name__ == "__main__":
    sys.exit(main())
