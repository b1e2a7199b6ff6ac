"""The meshers, and the text that chooses one: `sectors:side=6,triangles=256`."""

from ekm_viewer.base.errors import InputError
from ekm_viewer.meshers.adaptive import Adaptive
from ekm_viewer.meshers.clipmap import ClipmapMesher
from ekm_viewer.meshers.mesher import Mesher, Parameter, Value
from ekm_viewer.meshers.patches import Patches
from ekm_viewer.meshers.sectors import Sectors
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.renderer import Renderer

MESHERS: dict[str, type[Mesher]] = {
    ClipmapMesher.name: ClipmapMesher,
    Adaptive.name: Adaptive,
    Sectors.name: Sectors,
    Patches.name: Patches,
}
PARAMETERS_HELP = " ".join(
    f"{name}: {', '.join(one.name for one in kind.parameters)}." for name, kind in MESHERS.items()
)


def parse_mesher(text: str) -> tuple[type[Mesher], dict[str, Value]]:
    """The mesher, and those of its parameters that are given."""
    name, _, pairs = (part.strip() for part in text.lower().partition(":"))
    if name not in MESHERS:
        raise InputError(f"'{name}' is no mesher. Use one of: {', '.join(MESHERS)}.")
    parameters = {one.name: one for one in MESHERS[name].parameters}
    given = {}
    for pair in pairs.split(",") if pairs else ():
        key, _, value = (part.strip() for part in pair.partition("="))
        if key not in parameters:
            raise InputError(
                f"{name} has no parameter '{key}'. Write {name}:NAME=VALUE,"
                f" with any of: {', '.join(parameters)}."
            )
        given[key] = _value(value, parameters[key], name)
    return MESHERS[name], given


def make_mesher(text: str, renderer: Renderer, quality: Quality) -> Mesher:
    kind, given = parse_mesher(text)
    return kind(given, renderer, quality)


def _value(text: str, parameter: Parameter, owner: str) -> Value:
    problem, (low, high) = f"'{text}' is no value for {parameter.name} of {owner}.", parameter.span
    if parameter.choices:
        if text not in parameter.choices:
            raise InputError(f"{problem} Use one of: {', '.join(parameter.choices)}.")
        return text
    try:
        if low <= (number := float(text)) <= high:
            return number
    except ValueError:
        pass
    raise InputError(f"{problem} Give a number from {low:g} to {high:g}.")
