"""The KML document inside a KMZ archive."""

import struct
import zipfile
import zlib
from io import BytesIO
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.overlays.builder import Builder, label

_DIRECTORY_ENTRY = b"PK\x01\x02"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    OverflowError,
    NotImplementedError,
    ValueError,
)


def unpacked_kml(data: bytes, builder: Builder) -> tuple[bytes, Path]:
    """With a path for messages. Nothing is unpacked to the disk."""
    path = builder.path
    limits.ARCHIVE_FILES.check(data.count(_DIRECTORY_ENTRY), path)
    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            main = _main_document(archive, builder)
            limits.OVERLAY_BYTES.check(main.file_size, path)
            # Only these methods stop at the size asked for, should the stated size be false.
            is_plain = main.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if not is_plain or main.flag_bits & 1:
                raise InputError(
                    f"{path}: it is encrypted, or not deflated as a KMZ is."
                    " Unzip it, and open the KML file inside."
                )
            with archive.open(main) as file:
                return file.read(main.file_size + 1), Path(f"{path}/{main.filename}")
    except _DAMAGE:
        raise InputError(
            f"{path}: the archive is damaged or cut short. Copy or download it again."
        ) from None


def _main_document(archive: zipfile.ZipFile, builder: Builder) -> zipfile.ZipInfo:
    documents = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith(".kml")
        and not Path(member.filename).name.startswith("._")
    ]
    if not documents:
        raise InputError(f"{builder.path}: no KML file is in the archive. Export it again as KMZ.")
    main = min(documents, key=lambda m: (m.filename.count("/"), m.filename.lower() != "doc.kml"))
    if len(documents) > 1:
        builder.warn(
            f"Of its KML files, only {label(main.filename)} is read. Unzip it for the others."
        )
    return main
