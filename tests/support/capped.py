"""Opens files with little memory to spare, and prints what became of each as a line of JSON."""

import json
import resource
import sys
from pathlib import Path

import psutil

from ekm_viewer import Globe, InputError
from ekm_viewer.catalog.table import read_table
from ekm_viewer.navigation.flight_file import read_flight


def use(path):
    if path.suffix == ".csv":
        read_table(path)
    elif path.suffix == ".flight":
        read_flight(path)
    else:
        with Globe(path, base=False) as globe:
            globe.heights(0.5, 0.5)


if __name__ == "__main__":
    Globe(base=False).heights(0, 0)  # So that all libraries are loaded, and count as taken.
    cap = psutil.Process().memory_info().vms + (int(sys.argv[1]) << 20)
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    for name in sys.argv[2:]:
        try:
            use(Path(name))
            print(json.dumps("opened"))
        except InputError as error:
            print(json.dumps(str(error)))
