"""The estimates as a configuration for both controller and plant."""

from typing import Any

import numpy as np

from flightsw.analysis.identify.estimates import Estimate
from flightsw.config.settings import Config
from flightsw.config.types import inertia_matrix
from flightsw.config.writer import rounded
from flightsw.log.reader import Array
from flightsw.parts.part import parts_of
from flightsw.runtime.simulator import sample_wait_s, simulator_of

_ROUNDING = 1e-4  # room for the digits that are not written


def overlay(found: dict[str, Estimate], config: Config) -> dict[str, Any]:
    """What was not determined stays as it is configured."""
    tables: dict[str, Any] = {"body": {}, "loop": {}}
    if (inertia := _inertia(found["inertia_kg_m2"], config)) is not None:
        tables["body"]["inertia_kg_m2"] = inertia
    offset = found.get("com_offset_m")
    # An imbalance that sliders are about to take out is none of the controller's business.
    if (
        offset
        and offset.is_determined.any()
        and (any(config.body.com_offset_m) or not config.trim_masses)
    ):
        known = np.where(offset.is_determined, offset.values, config.body.com_offset_m)
        tables["body"]["com_offset_m"] = known
    measured = {key: _where_known(key, estimate) for key, estimate in found.items()}
    if found["delay_s"].is_determined:
        least_s = max(float(found["actuator_lag_s"].values), 0.0) + sample_wait_s(config)
        tables["loop"]["delay_s"] = max(float(found["delay_s"].values), least_s)
    for part in parts_of(config):
        tables[part.NAME] = part.as_identified(measured)
    tables |= simulator_of(config).as_identified(config, tables, measured)
    return {name: rounded(table) for name, table in tables.items() if table}


def _where_known(key: str, estimate: Estimate) -> list[float | None]:
    values = estimate.values
    if key in ("dead_band", "drag_n_m_s"):  # which most rigs do not have at all
        values = values * (values > estimate.half_widths)
    pairs = zip(np.ravel(values).tolist(), np.ravel(estimate.is_determined), strict=True)
    return [value if is_known else None for value, is_known in pairs]


def _inertia(estimate: Estimate, config: Config) -> Array | None:
    mask = np.array(config.body.mount().mask)
    is_free = np.outer(mask, mask) > 0
    if not estimate.is_determined[is_free].all():
        return None
    inertia = np.where(is_free, estimate.values, inertia_matrix(config.body.inertia_kg_m2))
    if mask.all():
        return _nearest_body(inertia, float(np.diag(estimate.half_widths).sum()))
    # The bearings hide the other moments, which need only make a body with those that were found.
    for _ in range(40):
        inertia[is_free] = estimate.values[is_free]
        inertia = _nearest_body(inertia, np.inf)
    return inertia


def _nearest_body(inertia: Array, doubt: float) -> Array:
    """A flat body's greatest moment is the sum of the others, so noise may put it past that."""
    moments, axes = np.linalg.eigh(inertia)
    excess = moments[2] * (1 + _ROUNDING) - moments[0] - moments[1]
    if not 0 < excess < max(2 * doubt, 0.03 * moments[2]):
        return inertia
    flat = axes * (moments + excess * np.array([1, 1, -1]) / 3) @ axes.T
    return np.asarray((flat + flat.T) / 2)
