"""tidy.py BUILD SOURCE...: runs clang-tidy on the sources, one target at a time.

Most of clang-tidy's time goes on the headers, so each target's sources are joined into one file.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Use the pinned clang-tidy. Debian's also checks all system headers, and takes three times as long.
CLANG_TIDY = Path(sys.executable).with_name("clang-tidy")


def target_and_flags(command: str) -> tuple[str, list[str]]:
    """Leaves out the precompiled header, which is another compiler's."""
    target, flags = "", []
    words = iter(shlex.split(command)[1:])
    for word in words:
        if word == "-o":
            target = Path(next(words).split(".dir/")[0]).name
        elif word in ("-c", "-include"):
            next(words)
        else:
            flags.append(word)
    return target, flags


def compiled_by(file: Path) -> list[Path]:
    if file.parent.name != "Unity":
        return [file.resolve()]
    return [Path(name).resolve() for name in re.findall(r'#include "(.*)"', file.read_text())]


def is_clean(joined: Path, flags: list[str]) -> bool:
    result = subprocess.run(
        [CLANG_TIDY, "--quiet", "--config-file=.clang-tidy", joined, "--", *flags]
        + ["-Wno-unknown-warning-option"],
        capture_output=True,
        text=True,
    )
    print(result.stdout + (result.stderr if result.returncode != 0 else ""), end="", flush=True)
    return result.returncode == 0


def main(build: Path, sources: set[Path]) -> None:
    targets: dict[str, tuple[list[str], list[Path]]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if files := [file for file in compiled_by(Path(entry["file"])) if file in sources]:
            target, flags = target_and_flags(entry["command"])
            targets.setdefault(target, (flags, []))[1].extend(files)
    if unbuilt := sources.difference(*(files for _, files in targets.values())):
        sys.exit(f"no target builds {', '.join(map(str, sorted(unbuilt)))}")

    (build / "tidy").mkdir(exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        runs = []
        for target, (flags, files) in sorted(targets.items(), key=lambda item: -len(item[1][1])):
            joined = build / "tidy" / f"{target}.cpp"
            joined.write_text("".join(f'#include "{file}"\n' for file in files))
            runs.append(pool.submit(is_clean, joined, flags))
    sys.exit(0 if all(run.result() for run in runs) else 1)


if __name__ == "__main__":
    main(Path(sys.argv[1]), {Path(source).resolve() for source in sys.argv[2:]})
