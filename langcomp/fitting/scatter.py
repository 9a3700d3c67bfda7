"""How a model's runs scatter, which decides whether exact data can give a posterior."""

import numpy as np

_NEIGHBOURS, _HELD_OUT = 200, 20
_UNSEEN = 0.02  # of the differences between the closest runs


def replicates_differ(values: np.ndarray, points: np.ndarray) -> bool | None:
    """`values` has a row for each run, in the order of its point. None means no replicates."""
    is_replicate = points[1:] == points[:-1]
    if not is_replicate.any():
        return None
    return not np.allclose(values[1:][is_replicate], values[:-1][is_replicate], rtol=1e-12, atol=0)


def is_smooth(places: np.ndarray, values: np.ndarray) -> bool:
    """Tell whether the first few runs can be interpolated from the others, with no scatter left.

    The runs come in order of closeness to the data, and `places` has their parameters.
    """
    from scipy.interpolate import RBFInterpolator

    places, values = places[:_NEIGHBOURS], values[:_NEIGHBOURS]
    places = places[:, np.ptp(places, axis=0) > 0]
    is_held_out = np.zeros(len(places), bool)
    is_held_out[: min(2 * _HELD_OUT, len(places) // 2) : 2] = True
    try:
        scaled = (places - places.mean(axis=0)) / places.std(axis=0)
        smooth = RBFInterpolator(scaled[~is_held_out], values[~is_held_out], kernel="quintic")
    except (ValueError, np.linalg.LinAlgError):  # too few runs, or too few values of a key
        return False
    errors = np.median(np.abs(smooth(scaled[is_held_out]) - values[is_held_out]), axis=0)
    spread = values[is_held_out].std(axis=0)
    return bool(spread.any() and (errors <= _UNSEEN * spread + 1e-12 * np.abs(values[0])).all())


def share_nearer_centre(runs: np.ndarray, data: np.ndarray) -> float:
    """Return the share of the runs that lie nearer to their own centre than the data do.

    It is near 0 if the runs surround the data, and near 1 if they huddle together elsewhere.
    """
    centre = np.median(runs, axis=0)
    return float(np.mean(np.abs(runs - centre).sum(axis=1) < np.abs(data - centre).sum()))
