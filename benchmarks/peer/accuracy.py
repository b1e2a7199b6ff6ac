"""Pixel error against the source DEM, by one function and at the same pixels for both programs."""

from pathlib import Path

import numpy as np
from reference import oracle
from views import SIZE, View

COLUMNS, ROWS = (np.arange(4, side, 8) for side in SIZE)
"""The sample pixels."""
CAMERA_LIMIT_PX = 0.25


def pixel_errors(view: View, drawn: dict[str, np.ndarray], dem: Path) -> dict[str, dict]:
    """`drawn` has each program's longitude, latitude and height by sample pixel, NaN for sky.

    A pixel counts if every program draws ground there for which the DEM has data.
    """
    shared = np.logical_and.reduce([_on_dem(positions, dem) for positions in drawn.values()])
    results = {}
    for program, positions in drawn.items():
        _check_camera(program, view, positions)
        errors = oracle.pixel_errors(view, SIZE, positions[shared], dem)
        results[program] = {
            "error_mean_px": float(errors.mean()),
            "error_p95_px": float(np.percentile(errors, 95)),
            "error_p99_px": float(np.percentile(errors, 99)),
            "error_pixels": len(errors),
            "ground_share": float(np.isfinite(positions[..., 0]).mean()),
        }
    return results


def _on_dem(positions: np.ndarray, dem: Path) -> np.ndarray:
    found = np.isfinite(positions[..., 0])
    found[found] = np.isfinite(oracle.bilinear(dem, *positions[found].T[:2]))
    return found


def _check_camera(program: str, view: View, positions: np.ndarray) -> None:
    """Through the camera that was asked for, each position must fall on its own pixel's centre."""
    ground = np.isfinite(positions[..., 0])
    centres = np.array(np.meshgrid(COLUMNS, ROWS))[:, ground] + 0.5
    off_px = np.abs(oracle.pixel_of(view, SIZE, *positions[ground].T) - centres).max()
    if off_px > CAMERA_LIMIT_PX:
        raise SystemExit(f"The camera of {program} is {off_px:.2f} px from {view}.")
