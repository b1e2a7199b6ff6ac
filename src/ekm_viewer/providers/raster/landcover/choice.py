"""Choosing the table of classes for a raster, from what the user states or from its clues."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Bounds
from ekm_viewer.catalog.landcover import NO_SURFACE, UNKNOWN, Classes, CodeRange
from ekm_viewer.catalog.landcover_schemes import SCHEMES, Scheme
from ekm_viewer.providers.raster.landcover.clues import Clues
from ekm_viewer.providers.report import Report

_USUAL_GAPS = (0, 255)
"""Where a table lacks these, they are no unknown classes."""
_KNOWN_WITH_SIGNS, _KNOWN_WITHOUT = 0.5, 0.95
"""A scheme fits if it knows more than this share of the pixels."""
_PLAINLY_LIKELIER = 10
_ODDS_ABROAD, _ODDS_OF_A_STRAY = 0.01, 0.001
_MAX_LISTED = 12
_TABLE = "--classes 1=water,2=forest,... or a CSV file"


@dataclass(frozen=True)
class Choice:
    classes: Classes
    title: str
    note: str | None = None
    """What was assumed."""
    is_doubtful: bool = False

    def told_in(self, report: Report, clues: Clues) -> Report:
        unknown = _unknown(self.classes, clues)
        report = replace(report, classes=self.title, unknown_classes=tuple(unknown))
        report = report.assuming(self.note, self.is_doubtful) if self.note else report
        if not unknown:
            return report
        note = f"These codes are not in {self.title}, and so are gaps: {_listed(unknown)}."
        return report.assuming(f"{note} --classes takes a table of your own.", is_doubtful=True)


def choose_classes(
    sheets: Sequence[tuple[Report, Clues]], stated: Classes | None
) -> list[Choice | InputError]:
    """For the sheets of one source. One that its own clues leave in doubt follows the others."""
    if stated:
        return _as_stated(sheets, stated)
    own = [_by_signs(clues) for _, clues in sheets]
    choices = [
        one or _by_codes(clues, report.extent)
        for one, (report, clues) in zip(own, sheets, strict=True)
    ]
    results: list[Choice | InputError] = []
    sure, guessed = ({one.classes: one for one in each if one} for each in (own, choices))
    for (report, clues), by_signs, choice in zip(sheets, own, choices, strict=True):
        beside = _only_fit(sure.values(), clues) or (choice or _only_fit(guessed.values(), clues))
        if by_signs or beside is choice:
            results.append(choice or _refusal(report, clues))
        elif beside:
            note = f"Its classes are taken as those of the files beside it, {beside.title}."
            results.append(replace(beside, note=note))
    return results


def _as_stated(
    sheets: Sequence[tuple[Report, Clues]], stated: Classes
) -> list[Choice | InputError]:
    scheme = SCHEMES.get(str(stated.source)) if isinstance(stated.source, str) else None
    own_title = stated.source.name if isinstance(stated.source, Path) else "the given list"
    choice = Choice(stated, scheme.title if scheme else own_title)
    seen = [clues for _, clues in sheets if _codes(clues)]
    if not seen or any(_known_share(stated, clues) for clues in seen):
        return [choice] * len(sheets)
    return [
        InputError(
            f"{report.location}: none of its codes ({_listed(clues.codes)}) is in {choice.title}."
            " Check --classes."
        )
        for report, clues in sheets
    ]


def _by_signs(clues: Clues) -> Choice | None:
    """From its names and colours, if its codes bear them out. Its own legend outweighs the rest."""
    signs = {
        "the names of its classes": clues.labelled or (),
        "its colour table": clues.coloured,
        "its name or metadata": clues.mentioned,
    }
    fitting = [
        (sum(name in names for names in signs.values()), share, len(scheme.legend), name)
        for name, scheme in SCHEMES.items()
        if (share := _known_share(scheme.classes, clues)) > _KNOWN_WITH_SIGNS
        and (clues.labelled is None or name in clues.labelled)
    ]
    if fitting and (best := max(fitting))[0]:
        scheme = SCHEMES[best[-1]]
        reasons = [reason for reason, names in signs.items() if scheme.name in names]
        is_named_only = scheme.name not in (*clues.coloured, *(clues.labelled or ()))
        is_doubtful = is_named_only and bool(_codes(clues)) and not _is_telling(scheme, clues)
        return _assumed(scheme, f"{', '.join(reasons)} and its codes", is_doubtful)
    table = Classes.of("", (CodeRange(code, code, surface) for code, surface in clues.labels))
    if not clues.labels or _known_share(table, clues) <= _KNOWN_WITH_SIGNS:
        return None
    note = "Its surfaces are guessed from the names of its classes; --classes overrides that."
    return Choice(table, "its own legend", note, is_doubtful=True)


def _by_codes(clues: Clues, extent: Bounds) -> Choice | None:
    """Other products share the codes of ours, so this is never more than a fair guess."""
    if not _codes(clues):
        return Choice(Classes("", ()), "no scheme", "No class was found in it.", is_doubtful=True)
    odds = {
        scheme: _log_odds(scheme, clues, extent)
        for scheme in _fitting(clues)
        if _is_telling(scheme, clues) and clues.labelled is None
    }
    ranked = sorted(odds, key=odds.__getitem__, reverse=True)
    if not ranked or any(
        odds[ranked[0]] - odds[s] < math.log(_PLAINLY_LIKELIER) for s in ranked[1:]
    ):
        return None
    return _assumed(ranked[0], "its codes alone", is_doubtful=True)


def _log_odds(scheme: Scheme, clues: Clues, extent: Bounds) -> float:
    """Of finding just these codes there. The fewer a scheme has, the more a fit means."""
    strays = len(_unknown(scheme.classes, clues))
    west, south, east, north = scheme.area
    is_abroad = extent[0] > east or extent[2] < west or extent[1] > north or extent[3] < south
    return (
        strays * math.log(_ODDS_OF_A_STRAY)
        - (len(_codes(clues)) - strays) * math.log(len(scheme.legend))
        + is_abroad * math.log(_ODDS_ABROAD)
    )


def _assumed(scheme: Scheme, reason: str, is_doubtful: bool) -> Choice:
    fix = f"--classes {scheme.name} confirms that" if is_doubtful else "--classes overrides that"
    note = f"Its classes are taken as {scheme.title}, from {reason}; {fix}."
    return Choice(scheme.classes, scheme.title, note, is_doubtful)


def _refusal(report: Report, clues: Clues) -> InputError:
    start = f"{report.location}: its codes ({_listed(_codes(clues))})"
    if names := [scheme.name for scheme in _fitting(clues)]:
        return InputError(
            f"{start} could be those of {', '.join(names)} or another scheme, and nothing tells"
            f" which. State it, as with --classes {names[0]}, or give {_TABLE}."
        )
    return InputError(
        f"{start} fit no known scheme of land cover. If they are classes, give {_TABLE}."
    )


def _only_fit(choices: Iterable[Choice], clues: Clues) -> Choice | None:
    fits = [
        one
        for one in choices
        if one.classes.ranges and _known_share(one.classes, clues) > _KNOWN_WITHOUT
    ]
    return fits[0] if len(fits) == 1 else None


def _fitting(clues: Clues) -> list[Scheme]:
    return [one for one in SCHEMES.values() if _known_share(one.classes, clues) > _KNOWN_WITHOUT]


def _is_telling(scheme: Scheme, clues: Clues) -> bool:
    return any(code >= scheme.telling_from for code in _codes(clues) if code in scheme.legend)


def _codes(clues: Clues) -> list[int]:
    return [code for code in clues.codes if code not in _USUAL_GAPS]


def _unknown(classes: Classes, clues: Clues) -> list[int]:
    codes = np.array(_codes(clues), np.int64)
    return list(codes[classes.surfaces(codes) == UNKNOWN].tolist())


def _known_share(classes: Classes, clues: Clues) -> float:
    """Of the pixels that are no gaps; 1 if there are none."""
    surfaces, counts = classes.surfaces(np.array(clues.codes, np.int64)), np.array(clues.counts)
    known = counts[surfaces < NO_SURFACE].sum()
    unknown = counts[(surfaces == UNKNOWN) & ~np.isin(clues.codes, _USUAL_GAPS)].sum()
    return float(known / (known + unknown)) if unknown else 1.0


def _listed(codes: Sequence[int]) -> str:
    more = len(codes) - _MAX_LISTED
    return ", ".join(map(str, codes[:_MAX_LISTED])) + (f" and {more} more" if more > 0 else "")
