"""From the entry of a service to its provider."""

from dataclasses import replace

from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.catalog.paths import shown
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.services.asking import ask, user_address
from ekm_viewer.providers.services.choosing import several_layers
from ekm_viewer.providers.services.crs import overlap
from ekm_viewer.providers.services.entry import Service, ServiceEntry
from ekm_viewer.providers.services.provider import ServiceProvider
from ekm_viewer.providers.stores import Stores


def chosen_layer(service: Service, entry: ServiceEntry) -> str:
    if (layer := entry.layer or service.default_layer) is not None:
        return layer
    if not service.titles:
        raise InputError(
            f"{shown(entry.url)}: the {service.name} service offers no layers."
            " Check the address and its key."
        )
    raise several_layers(shown(entry.url), service.titles, entry.address_of)


def open_service(entry: ServiceEntry, ellipsoid: Ellipsoid, stores: Stores) -> list[Provider]:
    if entry.document:
        service = entry.protocol(entry.document, entry.url)
    else:
        service, _ = ask(entry.url, [entry.protocol], stores.http.document)
    entry = replace(entry, layer=chosen_layer(service, entry))
    address = user_address(entry.url, entry.protocol).having(**dict(entry.options))
    with prefixed(shown(entry.url)):
        tiles = service.tile_set(entry, address)
        if entry.bounds:
            if not (extent := overlap(tiles.extent, tiles.crs.envelope(entry.bounds))):
                raise InputError("the layer has nothing within the bounds. Check them.")
            bounds = overlap(entry.bounds, tiles.bounds) or entry.bounds
            tiles = replace(tiles, extent=extent, bounds=bounds)
        return [ServiceProvider(entry, tiles, (tiles.crs.body or ellipsoid).a_m, stores)]
