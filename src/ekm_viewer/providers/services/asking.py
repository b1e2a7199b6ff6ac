"""Getting a service's document from its server or from a saved file."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError, NetworkError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.keys import with_keys
from ekm_viewer.catalog.paths import shown
from ekm_viewer.network.http import RefusedError
from ekm_viewer.providers.complaints import ComplaintError, check_answer, complaint_in
from ekm_viewer.providers.pasted import Download
from ekm_viewer.providers.services.address import Address
from ekm_viewer.providers.services.entry import Service

Described = tuple[Service, bytes]


class NoServiceError(InputError):
    """The address has nothing, or something else."""


def described(document: bytes, location: Location, protocols: Sequence[type[Service]]) -> Described:
    check_answer(document, str(location))
    for protocol in protocols:
        if protocol.describes(document):
            return protocol(document, location), document
    raise _none_at(location, protocols)


def user_address(url: Location, protocol: type[Service]) -> Address:
    """With its keys, and without the parameters of any one request."""
    address = Address() if isinstance(url, Path) else Address.of(with_keys(url))
    return address.without(*protocol.per_request)


def ask(url: Location, protocols: Sequence[type[Service]], download: Download) -> Described:
    """For each protocol in turn. If none answers, the first complaint is raised."""
    if isinstance(url, Path):
        return described(read_bytes(url, limits.DESCRIPTION_BYTES), url, protocols)
    errors: list[InputError] = []
    for protocol in protocols:
        for address in map(str, protocol.document_addresses(user_address(url, protocol))):
            try:
                if found := download(
                    address, partial(described, location=address, protocols=protocols)
                ):
                    return found
            except RefusedError as refusal:
                complaint = complaint_in(refusal.body)
                errors.append(complaint.error(address, refusal.status) if complaint else refusal)
            except ComplaintError as error:
                errors.append(error)
            except NoServiceError:
                continue
            except NetworkError as error:  # The server may be down, with a later one in the cache.
                errors.append(error)
    raise errors[0] if errors else _none_at(url, protocols)


def _none_at(location: Location, protocols: Sequence[type[Service]]) -> NoServiceError:
    names = " or ".join(protocol.name for protocol in protocols)
    return NoServiceError(f"{shown(location)}: no {names} service is described there. Check it.")
