"""Understanding the files of one source together."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from ekm_viewer.base import ranges
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Location, Role
from ekm_viewer.providers.raster import neighbours
from ekm_viewer.providers.raster.dataset import Address
from ekm_viewer.providers.raster.entry import RasterEntry
from ekm_viewer.providers.raster.files import ProbedFile, Prober
from ekm_viewer.providers.raster.landcover.choice import choose_classes
from ekm_viewer.providers.raster.naming import file_name, meaning_of_file
from ekm_viewer.providers.raster.placement import NoGeoreferenceError
from ekm_viewer.providers.raster.provider import RasterProvider
from ekm_viewer.providers.raster.scenes import find_scenes, picture, pictures_of
from ekm_viewer.providers.report import LeftOut
from ekm_viewer.providers.stores import Stores

log = logging.getLogger(__name__)

_PICTURES = (".png", ".jpg", ".jpeg")
_MAX_WARNINGS = 5


def open_sheets(
    entry: RasterEntry, addresses: Mapping[Location, Address], stores: Stores
) -> list[RasterProvider]:
    named = list(addresses.values())
    with closing(Prober(entry, named, stores)) as prober:
        selection = _Selection(entry, named, prober, stores)
        try:
            files = selection.files()
        finally:
            stores.indexed = None
    stretches = defaultdict(list)
    for file in files:
        stretches[file.series].append(file.metadata.stretch)
    stretch = {series: ranges.union(each) for series, each in stretches.items()}
    providers = [
        RasterProvider(
            one.addresses,
            one.metadata,
            one.open,
            stretch[one.series],
            prober.statements,
            stores,
            one.classes,
        )
        for one in files
    ]
    value_range = ranges.union(provider.report.value_range for provider in providers)
    for provider in providers:
        if provider.report.role is Role.DATA:
            provider.report = replace(provider.report, value_range=value_range)
    left_out = tuple(LeftOut(str(a), selection.reasons[a]) for a in named if a in selection.reasons)
    providers[0].report = replace(providers[0].report, left_out=left_out)
    return providers


class _Selection:
    """Chooses which of a source's files are shown, and keeps the reason for each that is not."""

    def __init__(
        self, entry: RasterEntry, addresses: Sequence[Address], prober: Prober, stores: Stores
    ) -> None:
        self._entry, self._addresses, self._prober, self._stores = entry, addresses, prober, stores
        self._is_folder = entry.named is not None and len(addresses) > 1
        """Or a glob or an archive: the user has not chosen its files one by one."""
        self._bad: dict[Address, InputError] = {}
        self._unplaced: dict[Address, InputError] = {}
        self.reasons: dict[Address, str] = {}

    def files(self) -> list[ProbedFile]:
        if self._is_folder:
            self._skip_quality_layers()
        pictures = self._pictures() if self._entry.role in (None, Role.IMAGERY) else {}
        files = self._probe_all(pictures, inspects=False)
        if any(f.metadata.role_is_doubtful and f.metadata.report.role is Role.DATA for f in files):
            files = self._probe_all(pictures, inspects=True)
        for index, role in list(neighbours.corrected_roles(files)):
            files[index] = self._prober.probe(files[index].addresses[0], role)
        if self._entry.role is Role.LANDCOVER:
            files = self._with_classes(files)
        self._report_bad(has_good=bool(files))
        unwanted = neighbours.unwanted(files, self._entry.role) if self._is_folder else {}
        for index, reason in unwanted.items():
            self._leave_out(files[index].addresses[0], reason)
        return [file for index, file in enumerate(files) if index not in unwanted]

    def _skip_quality_layers(self) -> None:
        """Those of known products need not be opened."""
        layers = {
            address: meaning
            for address in self._addresses
            if (meaning := meaning_of_file(file_name(address)))
            and meaning.nature in neighbours.ACCOMPANYING
        }
        if len(layers) < len(self._addresses):
            for address, meaning in layers.items():
                if meaning.is_certain:
                    self._leave_out(address, neighbours.why_left_out(meaning))

    def _pictures(self) -> dict[Address, ProbedFile | None]:
        """Each scene's picture under its first file, and None under its other two."""
        pictures: dict[Address, ProbedFile | None] = {}
        for scene in find_scenes({address: str(address) for address in self._addresses}):
            for chosen in pictures_of(scene, self._entry.read_options):
                with suppress(InputError):  # It is told when the file is opened by itself.
                    bands = [self._prober.probe(a, Role.IMAGERY, is_band=True) for a in chosen]
                    if found := picture(bands, scene[chosen[0]].series):
                        pictures |= {**dict.fromkeys(chosen), chosen[0]: found}
                        reason = f"The picture of its scene is {found.metadata.report.name}."
                        for other in scene.keys() - chosen - self.reasons.keys():
                            self._leave_out(other, f"{reason} To see it, name it by itself.")
                        break
        return pictures

    def _probe_all(
        self, pictures: Mapping[Address, ProbedFile | None], inspects: bool
    ) -> list[ProbedFile]:
        files = []
        for number, address in enumerate(self._addresses):
            self._stores.indexed = number, len(self._addresses)
            if address in pictures or address in self.reasons:
                files.append(pictures.get(address))
                continue
            try:
                files.append(self._prober.probe(address, self._entry.role, inspects))
            except InputError as error:
                self._stores.check_open()
                self._refuse(address, error)
        return [file for file in files if file]

    def _with_classes(self, files: Sequence[ProbedFile]) -> list[ProbedFile]:
        sheets = [(f.metadata.report, f.metadata.clues) for f in files if f.metadata.clues]
        choices, kept = choose_classes(sheets, self._entry.read_options.classes), []
        for file, sheet, choice in zip(files, sheets, choices, strict=True):
            if isinstance(choice, InputError):
                self._refuse(file.addresses[0], choice)
            else:
                metadata = replace(file.metadata, report=choice.told_in(*sheet))
                kept.append(replace(file, metadata=metadata, classes=choice.classes))
        return kept

    def _refuse(self, address: Address, error: InputError) -> None:
        """Leaves out a file that cannot be used, or raises the error if it was asked for."""
        self._leave_out(address, _sentence(str(error).removeprefix(f"{address}: ")))
        if str(address).lower().endswith(_PICTURES) and isinstance(error, NoGeoreferenceError):
            self._unplaced[address] = error
        elif self._is_folder or (self._entry.on_bad_file and len(self._addresses) > 1):
            self._bad[address] = error
        else:
            raise error

    def _report_bad(self, has_good: bool) -> None:
        errors, tell = list(self._bad.values()), self._entry.on_bad_file
        if tell:
            for error in errors:
                tell(error)
        if not has_good:
            if tell and not self._unplaced:
                first = self._addresses[0]
                raise InputError(f"{first}: it and all the files beside it are bad. Mend one.")
            raise next(iter([*([] if tell else errors), *self._unplaced.values()]))
        if not tell:
            for error in errors[:_MAX_WARNINGS]:
                log.warning("%s It is left out.", error)
            if (more := len(errors) - _MAX_WARNINGS) > 0:
                log.warning("%d more bad files are left out; info --json lists them.", more)
        if self._unplaced:  # Folders of data often hold previews.
            log.warning(
                "%s: left out, as no georeference places it (%d such pictures).",
                next(iter(self._unplaced)),
                len(self._unplaced),
            )

    def _leave_out(self, address: Address, reason: str) -> None:
        self.reasons[address] = reason
        self._stores.datasets.drop(address)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
