"""What the viewer starts with."""

from dataclasses import dataclass

from ekm_viewer.catalog.style import Style
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.flight import Flight
from ekm_viewer.providers.pasted import SeveralLayersError


@dataclass(frozen=True)
class Start:
    stack: LayerStack
    style: Style
    home: Camera
    flight: Flight | None = None
    several_layers: SeveralLayersError | None = None
    """Of a service that was named without a layer, and is left out."""
