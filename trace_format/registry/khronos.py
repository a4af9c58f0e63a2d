"""Loads Khronos' registry and scripts, from the pinned package or an installed Vulkan-Headers."""

import importlib
import importlib.util
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any
from xml.etree import ElementTree


class GenerationError(Exception):
    """The registry holds something that the tables of exceptions do not explain."""


@dataclass(frozen=True)
class Khronos:
    directory: Path
    module_prefix: str

    def module(self, name: str) -> ModuleType:
        return importlib.import_module(self.module_prefix + name)

    def run(self, generator: Any, options: Any, xml: str) -> None:
        registry = self.module("reg").Registry(generator, options)
        registry.loadElementTree(ElementTree.parse(self.directory / xml))
        registry.apiGen()

    def parse(self) -> Any:
        """Returns Khronos' VulkanObject, video structs included."""
        base = self.module("base_generator")
        generator = type("Parser", (base.BaseGenerator,), {"generate": lambda _: None})()
        with tempfile.TemporaryDirectory() as scratch:
            base.SetOutputDirectory(scratch)
            base.SetOutputFileName("unused")
            base.SetTargetApiName("vulkan")
            base.SetMergedApiNames(None)
            options = base.BaseGeneratorOptions(videoXmlPath=str(self.directory / "video.xml"))
            self.run(generator, options, "vk.xml")
        return generator.vk


def pinned_version() -> str:
    pins = Path(__file__).with_name("requirements.txt").read_text().split()
    return dict(pin.split("==") for pin in pins)["vulkan-object"]


def locate(installed: Path | None) -> Khronos:
    if installed is None:
        spec = importlib.util.find_spec("vulkan_object")
        if spec is None or spec.origin is None:
            raise GenerationError("the vulkan-object package is not installed for this Python")
        return Khronos(Path(spec.origin).parent, "vulkan_object.")

    if not (installed / "vk.xml").is_file():
        raise GenerationError(f"{installed} has no vk.xml")
    define = ElementTree.parse(installed / "vk.xml").find("types/type[name='VK_HEADER_VERSION']")
    found = 0 if define is None else int("".join(define.itertext()).split()[-1])
    if found < int(pinned_version().split(".")[2]):
        raise GenerationError(
            f"{installed} has header version {found}; vkreel needs {pinned_version()} or newer"
        )
    sys.path.insert(0, str(installed))
    return Khronos(installed, "")
