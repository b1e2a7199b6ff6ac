"""The state of one frame, which every phase of planning and every render pass is given."""

from dataclasses import dataclass

from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.levels import Filtering, Rings
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.ellipsoid import Ellipsoid


@dataclass(frozen=True, kw_only=True)
class FrameState:
    view: View
    """The one that is drawn."""
    lod_view: View
    """The one that decides the level of detail and the culling. It differs only while frozen."""
    style: Style
    """With all that it leaves to the data resolved."""
    rings: Rings
    """As the view wants them. They are drawn smaller while heights are missing."""
    zoom: float
    """How many times too small they are for the view, if they have reached their limit; else 1."""
    filtering: Filtering
    source_px: float
    """A server's zoom gives way to the next from where its pixels look this large."""
    scale: float
    """The size of lines and labels."""
    divider_px: float
    """A swipe's column in the view that is drawn."""
    speed_rad_s: float
    is_still: bool
    """A still has no upload quota and no drafts, and loads only what is in view."""
    is_refined: bool
    """Whether sharpness comes before speed: in a still, and while the camera rests."""

    @property
    def shape(self) -> tuple[Ellipsoid, float]:
        """The ellipsoid and the exaggeration, which turn heights into ground."""
        return self.view.ellipsoid, self.style.exaggeration

    @property
    def has_atmosphere(self) -> bool:
        return not self.style.plain and self.view.ellipsoid.is_earth
