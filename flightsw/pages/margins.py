"""A loop's margins, Bode plots and poles: a page of their own, or a part of a run's report."""

import numpy as np

from flightsw.config.loader import users_code
from flightsw.config.settings import Config
from flightsw.errors import FlightswError
from flightsw.laws.registry import is_built_in
from flightsw.linearization import Linearization, linearize
from flightsw.log.reader import Array, Log
from flightsw.math.margins import frequencies_rad_s, one_at_a_time
from flightsw.pages import page
from flightsw.pages.plots import Plot, Style, colour_of

_ABOUT = (
    "A margin says how far the gain, the phase or the delay may change before the loop is "
    "unstable. The loop is cut where the torque goes to the actuators. Each line is one axis, with "
    "the others closed. The table also counts coupled axes together, which can leave less."
)
_MOST_POLES = 24
_STYLES: list[Style] = ["thick", "solid", "dashed"]  # or alike axes would hide each other


def render_margins(model: Linearization) -> str:
    parts = [
        page.banner(model.summary, "plain" if model.margins.stable else "bad"),
        *(page.banner(f"Warning: {text}.", "warning") for text in model.warnings),
        *_table_and_plots(model),
        page.heading("Poles of the closed loop"),
        page.table(_poles(model.poles_rad_s), ["pole (rad/s)", "frequency (rad/s)", "damping"]),
    ]
    return page.page("Margins", parts)


def margins_of_log(log: Log, config: Config) -> list[str]:
    """A log may come from anyone, so no code that it names is run."""
    if not is_built_in(str(config.controller.get("law"))) or "estimator" in users_code(config):
        why = "This run flew your own code, which a report never runs. For its margins, run:"
        return [page.paragraph(why), page.code("flightsw margins CONFIG --output margins.html")]
    without_code: dict[str, object] = {"switches": [], "allocation.code": None, "target.code": None}
    try:
        model = linearize(log.config, without_code, fast=log.info["lockstep"])
        about = f"{model.summary} These are the gains that the run began with."
        return [page.paragraph(about), *_table_and_plots(model)]
    except FlightswError as error:
        return [page.paragraph(f"The margins are not known: {error}")]


def _table_and_plots(model: Linearization) -> list[str]:
    header, *rows = model.margins.table()
    frequencies = frequencies_rad_s(model.loop, 4)
    own = one_at_a_time(model.loop.response(frequencies))
    gain_db = 20 * np.log10(np.where(abs(own) > 1e-9, abs(own), np.nan))
    phase_deg = np.where(np.isnan(gain_db), np.nan, _phase_deg(own))
    gain = Plot("Gain of the open loop", "dB", limits=[0], y_bounds=(-80, 120))
    phase = Plot("Phase of the open loop", "degrees", limits=[-180], y_bounds=(-360, 90))
    for plot, values in (gain, gain_db), (phase, phase_deg):
        plot.x_label, plot.log_x = "frequency (rad/s)", True
        for i, name in enumerate(model.margins.axes):
            plot.add(frequencies, values[:, i], [name], _STYLES[i], colour_of(i))
    return [page.table(rows, header), page.paragraph(_ABOUT), page.plot(gain), page.plot(phase)]


def _phase_deg(responses: Array) -> Array:
    """Unwrapped, and between −360° and 0 where the gain is nearest to 1."""
    phase = np.degrees(np.unwrap(np.angle(responses), axis=0))
    nearest = np.argmin(abs(abs(responses) - 1), axis=0)
    return np.asarray(phase - 360 * np.ceil(phase[nearest, range(len(nearest))] / 360))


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
