"""ekm-viewer height"""

import json
from pathlib import Path

import click
import numpy as np

from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.catalog.table import Table, parse_place, read_table
from ekm_viewer.cli.data_options import DataOptions, check_outputs, data_options
from ekm_viewer.cli.options import json_option, output_option

_COLUMNS = ("ellipsoidal", "orthometric", "source")
_FILE = click.Path(readable=False, path_type=Path)


@click.command()
@data_options
@click.option("--at", "points", multiple=True, metavar="LON,LAT", help="Degrees. It repeats.")
@click.option("--points", "table_path", type=_FILE, help="A CSV file with lon and lat columns.")
@output_option("Write the table with heights added.", required=False)
@json_option
def height(
    data: DataOptions,
    points: tuple[str, ...],
    table_path: Path | None,
    path: Path | None,
    as_json: bool,
) -> None:
    """Print the ground's height in metres, at the finest detail."""
    if not points and table_path is None:
        raise InputError("No place is given. Add --at LON,LAT or --points FILE.csv.")
    if points and table_path and path:
        raise InputError("-o writes one table. Give it --at or --points, and not both.")
    places = [_place(text) for text in points]
    if table_path is None:
        cells = [["lon", "lat"], *([str(lon), str(lat)] for lon, lat in places)]
        table = Table(cells, 0, dict(enumerate(places, start=1)))
    else:
        table = read_table(table_path)
        places += table.places.values()
    with data.open() as globe:
        check_outputs([path] if path else [], globe)
        found = globe.heights(*np.array(places).T)
    # Adding zero turns −0.0 into 0.0.
    heights_m = [
        (values.round(3) + 0.0).tolist() for values in (found.ellipsoidal_m, found.orthometric_m)
    ]
    rows = list(zip(*heights_m, found.source.tolist(), strict=True))
    filled = found.filled.tolist()

    if path is not None:
        # The last column is there only if it has something to say.
        names = (*_COLUMNS, "filled") if any(filled) else _COLUMNS
        added = [
            (*row[:2], row[2] or "", "true" if is_filled else "false")[: len(names)]
            for row, is_filled in zip(rows, filled, strict=True)
        ]
        table.write(path, names, added)
    if as_json:
        keys = ("lon", "lat", *_COLUMNS)
        records = (
            dict(zip(keys, (*place, *row), strict=True)) | ({"filled": True} if is_filled else {})
            for place, row, is_filled in zip(places, rows, filled, strict=True)
        )
        click.echo("[" + ",\n ".join(map(json.dumps, records)) + "]")
    elif path is not None:
        click.echo(f"Wrote {path.absolute()}")
    else:
        lines = [f"{'lon':>12} {'lat':>11} {'ellipsoidal':>12} {'orthometric':>12}  source"]
        lines += [
            f"{lon:12.6f} {lat:11.6f} {ellipsoidal:z12.2f} {orthometric:z12.2f}"
            f"  {source or '(no data)'}{' (filled)' * is_filled}"
            for (lon, lat), (ellipsoidal, orthometric, source), is_filled in zip(
                places, rows, filled, strict=True
            )
        ]
        click.echo("\n".join(lines))


def _place(text: str) -> tuple[float, float]:
    with prefixed("--at"):
        if text.count(",") != 1:
            raise InputError(f"'{text}' is not a place. Write LON,LAT, such as -107.1,38.96.")
        return parse_place(*text.split(","))
