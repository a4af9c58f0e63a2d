"""Writes the Vulkan C headers with Khronos' own generator."""

import os
import re
from collections.abc import Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any

from exceptions import LINUX_PLATFORMS
from khronos import Khronos


def _any_of(names: Iterable[str]) -> str:
    return "^(" + "|".join(re.escape(name) for name in names) + ")$"


def _write(khronos: Khronos, xml: str, path: Path, **selection: Any) -> None:
    generator = khronos.module("cgenerator")
    path.parent.mkdir(parents=True, exist_ok=True)
    options = generator.CGeneratorOptions(
        conventions=khronos.module("vkconventions").VulkanConventions(),
        filename=path.name,
        directory=str(path.parent),
        apiname="vulkan",
        protectFeature=False,
        protectProto="#ifndef",
        protectProtoStr="VK_NO_PROTOTYPES",
        apicall="VKAPI_ATTR ",
        apientry="VKAPI_CALL ",
        apientryp="VKAPI_PTR *",
        **selection,
    )
    khronos.run(generator.COutputGenerator(diagFile=None), options, xml)


def write_headers(khronos: Khronos, vk: Any, include: Path) -> None:
    # Each header needs the registry parsed anew, and the rest of the build waits for them.
    jobs: list[Future[None]] = []
    with ProcessPoolExecutor(min(len(os.sched_getaffinity(0)), 6)) as pool:

        def add(xml: str, path: Path, **selection: Any) -> None:
            jobs.append(pool.submit(_write, khronos, xml, path, **selection))

        portable = [e.name for e in vk.extensions.values() if e.platform is None]
        add(
            "vk.xml",
            include / "vulkan/vulkan_core.h",
            defaultExtensions="vulkan",
            emitExtensions=_any_of(portable),
        )
        for platform in LINUX_PLATFORMS:
            own = [e.name for e in vk.extensions.values() if e.platform == platform]
            add(
                "vk.xml",
                include / f"vulkan/vulkan_{'beta' if platform == 'provisional' else platform}.h",
                emitversions=None,
                addExtensions=_any_of(portable + own),
                emitExtensions=_any_of(own),
            )
        # Every video header is added but only one emitted, or shared types are defined twice.
        for header in vk.videoStd.headers.values():
            add(
                "video.xml",
                include / header.headerFile,
                versions=None,
                emitversions=None,
                addExtensions=_any_of(vk.videoStd.headers),
                emitExtensions=_any_of([header.name]),
            )
    for job in jobs:
        job.result()
