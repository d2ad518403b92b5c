"""A page of a loop's margins, Bode plots and poles."""

import numpy as np
from matplotlib.axes import Axes

from flightsw.linearization import Linearization
from flightsw.log.reader import Array
from flightsw.math.margins import frequencies_rad_s, one_at_a_time
from flightsw.pages import page
from flightsw.pages.plots import COLOURS, draw, draw_limits, new_axes, to_svg

_ABOUT = (
    "The loop is cut where the torque goes to the actuators. Each line is one axis, with the "
    "others closed. The table also counts a change in coupled axes together, which can leave less."
)
_MOST_POLES = 24


def render_margins(model: Linearization) -> str:
    header, *rows = model.margins.table()
    frequencies = frequencies_rad_s(model.loop, 4)
    own = one_at_a_time(model.loop.response(frequencies))
    names = list(model.margins.axes)
    gain_db = 20 * np.log10(np.where(abs(own) > 1e-9, abs(own), np.nan))
    phase_deg = np.where(np.isnan(gain_db), np.nan, _phase_deg(own))
    parts = [
        page.banner(model.summary, "plain" if model.margins.stable else "bad"),
        *(page.banner(f"Warning: {text}.", "warning") for text in model.warnings),
        page.table(rows, header),
        page.paragraph(_ABOUT),
        page.heading("Gain of the open loop"),
        to_svg(_bode(frequencies, gain_db, names, "dB", 0.0, (-60, 80))),
        page.heading("Phase of the open loop"),
        to_svg(_bode(frequencies, phase_deg, names, "degrees", -180.0, (-360, 90))),
        page.heading("Poles of the closed loop"),
        page.table(_poles(model.poles_rad_s), ["pole (rad/s)", "frequency (rad/s)", "damping"]),
    ]
    return page.page("Margins", parts)


def _phase_deg(responses: Array) -> Array:
    """Unwrapped, and between −360° and 0 where the gain is nearest to 1."""
    phase = np.degrees(np.unwrap(np.angle(responses), axis=0))
    nearest = np.argmin(abs(abs(responses) - 1), axis=0)
    return np.asarray(phase - 360 * np.ceil(phase[nearest, range(len(nearest))] / 360))


def _bode(
    frequencies: Array,
    values: Array,
    names: list[str],
    unit: str,
    edge: float,
    span: tuple[int, int],
) -> Axes:
    axes = new_axes(unit, "frequency (rad/s)")
    for i, name in enumerate(names):  # alike axes would hide each other
        draw(axes, frequencies, values[:, i], [name], color=COLOURS[i], linewidth=3.0 - i)
    draw_limits(axes, [edge])
    axes.set_xscale("log")
    axes.set_ylim(max(span[0], axes.get_ylim()[0]), min(span[1], axes.get_ylim()[1]))
    return axes


def _poles(poles: Array) -> list[list[str]]:
    moving = [pole for pole in poles.tolist() if abs(pole) > 1e-3 and pole.imag > -1e-3 * abs(pole)]
    return [
        [
            f"{pole.real:.3g}" + f" ± {pole.imag:.3g}j" * (pole.imag > 1e-3 * abs(pole)),
            f"{abs(pole):.3g}",
            f"{-pole.real / abs(pole):.2f}",
        ]
        for pole in moving[:_MOST_POLES]
    ]
