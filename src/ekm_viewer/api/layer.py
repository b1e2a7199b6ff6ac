"""A layer as a program holds it."""

from functools import partial
from numbers import Real

from ekm_viewer.api.session import Session
from ekm_viewer.base.errors import InputError
from ekm_viewer.layers.layer import Layer
from ekm_viewer.layers.stack import LayerStack


class GlobeLayer:
    """One of `Globe.layers`. Its `opacity` and `visible` may be set at any time."""

    __slots__ = "_id", "_name", "_role", "_session"  # A misspelt setting is then an error.

    def __init__(self, session: Session, layer: Layer) -> None:
        self._session, self._id, self._name, self._role = session, layer.id, layer.name, layer.kind

    @property
    def name(self) -> str:
        return self._name

    @property
    def role(self) -> str:
        """One of "heights", "imagery" and "overlay"."""
        return self._role

    @property
    def opacity(self) -> float:
        """The result lies this share of the way from that without the layer to that with it."""
        return self._session.layer(self._id).style.opacity

    @opacity.setter
    def opacity(self, opacity: float) -> None:
        self._session.edit(self._id, partial(LayerStack.restyled, opacity=checked_opacity(opacity)))

    @property
    def visible(self) -> bool:
        return self._session.layer(self._id).style.visible

    @visible.setter
    def visible(self, visible: bool) -> None:
        self._session.edit(self._id, partial(LayerStack.restyled, visible=bool(visible)))

    def __repr__(self) -> str:
        return f"<GlobeLayer {self._name!r}, {self._role}>"


def checked_opacity(opacity: object) -> float:
    if not isinstance(opacity, Real) or not 0 <= float(opacity) <= 1:
        raise InputError(f"{opacity!r} is no opacity. Give a number from 0 to 1.")
    return float(opacity)
