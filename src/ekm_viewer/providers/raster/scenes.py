"""One picture from the separate red, green and blue files of a scene."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from ekm_viewer.catalog.description import ReadOptions
from ekm_viewer.providers.raster.files import ProbedFile
from ekm_viewer.providers.raster.naming import Nature, file_name
from ekm_viewer.providers.raster.probe import Probe, RasterMetadata
from ekm_viewer.providers.raster.products import RGB, TRUE_COLOUR, SceneFile, scene_file

T = TypeVar("T")


def find_scenes(locations: Mapping[T, str]) -> list[dict[T, SceneFile]]:
    """The files whose names differ only by band. A product's may lie in several folders."""
    scenes: dict[tuple[str, str], dict[T, SceneFile]] = defaultdict(dict)
    for key, location in locations.items():
        if file := scene_file(name := file_name(location)):
            folder = "" if file.is_product else location.removesuffix(name)
            scenes[re.sub(r"r\d+m.$", "", folder.lower()), file.scene][key] = file
    return [scene for scene in scenes.values() if len(scene) > 1]


def pictures_of(scene: Mapping[T, SceneFile], options: ReadOptions) -> Iterator[list[T]]:
    """The ways to make its picture, the best first: from one file in true colour, or from three."""
    numbers = next(iter(scene.values())).rgb
    wanted: list[Sequence[str]] = [RGB, numbers]
    if options.bands:
        wanted = [[str(band) for band in options.bands]] if len(options.bands) == 3 else []
    elif not options.stretch:
        wanted.insert(0, [TRUE_COLOUR])
    for metres in sorted({file.resolution_m for file in scene.values()}):
        files = {file.band: key for key, file in scene.items() if file.resolution_m == metres}
        for bands in wanted:
            if files.keys() >= set(bands):
                yield [files[band] for band in bands]


def picture(files: Sequence[ProbedFile], series: str) -> ProbedFile | None:
    """None if they are not the bands of one picture after all, but sheets with such names."""
    if len(files) == 1:
        return files[0] if files[0].metadata.band_count >= 3 else None
    each = [file.metadata for file in files]
    if len({(one.report.format, one.report.size, one.report.extent) for one in each}) > 1:
        return None
    for one in each:
        if one.band_count > 2 or (one.meaning and one.meaning.nature is not Nature.LIGHT):
            return None

    def open_all() -> Probe:
        probes = [file.open() for file in files]
        return replace(
            probes[0],
            metadata=_joined([probe.metadata for probe in probes]),
            overviews=min(probe.overviews for probe in probes),
            companions=tuple(probes[1:]),
        )

    return ProbedFile(tuple(file.addresses[0] for file in files), _joined(each), open_all, series)


def _joined(each: Sequence[RasterMetadata]) -> RasterMetadata:
    red, green, blue = (one.report for one in each)
    report = replace(
        red,
        bands=f"red from this file, green from {green.name}, blue from {blue.name}",
        companions=(green.location, blue.location),
    )
    ends = [end for one in each for end in one.stretch or ()]
    return replace(
        each[0],
        report=report,
        stretch=(min(ends), max(ends)) if ends else None,
        stamp=" ".join(one.stamp for one in each),
    )
