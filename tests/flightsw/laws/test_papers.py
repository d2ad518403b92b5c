"""The papers' cases, against reference values from an independent integration."""

import re
from pathlib import Path

import numpy as np
import pytest
from page_reader import rows_under
from support import at, cli, events, rotation, true_error_deg

from flightsw.config.files import read_toml, shipped


def stereographic(q):
    a, b, c = rotation(q).inv().apply([0, 0, 1]).T
    return np.column_stack([b, -a]) / (1 + c)[:, None]


@pytest.mark.parametrize(
    ("gain", "rate", "w", "peak", "settling_s"),
    [
        pytest.param(
            2, (-0.19573, -0.01256), (0.36877, 0.10117), 0.6461, 311.7, marks=pytest.mark.long
        ),
        (20, (0.06559, 0.03515), (0.01144, 0.01979), 0.1928, 22.2),
        (40, (-0.02837, -0.01629), (-0.00938, -0.01083), 0.1329, 14.2),
    ],
)
def test_tawfik(fly, gain, rate, w, peak, settling_s):
    result = fly(
        "papers/tawfik", {"controller.gain": gain}, duration_s=1.3 * settling_s, observer_only=True
    )
    truth = result.log["truth"]
    path = stereographic(truth["q"])
    size = np.linalg.norm(path, axis=1)
    assert truth["rate"][at(truth, 10), :2] == pytest.approx(rate, abs=1e-3)
    assert path[at(truth, 10)] == pytest.approx(w, abs=1e-3)
    assert size.max() == pytest.approx(peak, abs=1e-3)
    assert truth["time_s"][size > 0.01][-1] == pytest.approx(settling_s, rel=0.02)


def test_tawfik_upside_down_gives_a_finite_saturated_torque(fly):
    result = fly("papers/tawfik", {"sim.initial.euler_deg": [180, 0, 0]}, duration_s=0.1)
    assert result.outcome == "completed"
    assert abs(result.log["tick"]["torque"][0]).max() == pytest.approx(100)


def with_law(fly, config, duration_s=None, others=None, **settings):
    result = fly(config, {"controller": settings, **(others or {})}, duration_s=duration_s)
    assert result.outcome == "completed"
    return result.log


@pytest.mark.long
@pytest.mark.parametrize(
    ("coordinates", "form", "rate"),
    [
        ("quaternion", "linear", (-0.12265, 0.05611, -0.18146)),
        ("crp", "linear", (-0.11573, 0.07306, -0.18009)),
        ("crp", "nonlinear", (-0.08290, 0.06695, -0.11635)),
        ("mrp", "linear", (-0.08161, 0.02567, -0.12434)),
        ("mrp", "nonlinear", (-0.08616, 0.03380, -0.13773)),
    ],
)
def test_el_gohary(fly, coordinates, form, rate):
    log = with_law(fly, "papers/el-gohary", 100, coordinates=coordinates, form=form)
    truth = log["truth"]
    assert truth["rate"][at(truth, 5)] == pytest.approx(rate, abs=2e-3)
    assert truth["wheel_speed"][-1] == pytest.approx((8.630, -1.005, 0.719), abs=2e-3)
    assert not log["tick"]["saturated"].any()


ONE_TICK = {"sim.attitude.delay_s": 1e-3, "sim.gyro.delay_s": 1e-3}


def worst_from_ten_seconds(log):
    """The attitude error in degrees, and the torque that fails to cancel the disturbance."""
    late, time_s = log["tick"]["time_s"] >= 10, log["tick"]["time_s"][:, None]
    residue = log["tick"]["torque"] + 100 * np.sin(time_s * [1, 2, 3])
    return true_error_deg(log)[late].max(), abs(residue[late]).max()


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "others", "error_deg", "residue_n_m"),
    [
        ({"error": "euler", "q": 0}, {}, 69, 91),
        ({"error": "euler", "boundary_layer": 0}, {}, 0.30, 11),
        ({"q": 0}, {}, 6.8, 1.3),
        ({"boundary_layer": 0}, {}, 0.075, 16),
        ({"boundary_layer": 0.05}, {}, 0.075, 0.17),
        ({"boundary_layer": 0.08}, ONE_TICK, 0.12, 0.18),
        ({"boundary_layer": 0.04}, ONE_TICK, 0.10, 15),
    ],
)
def test_tomic(fly, settings, others, error_deg, residue_n_m):
    log = with_law(fly, "papers/tomic", others=others, **settings)
    assert worst_from_ten_seconds(log) == pytest.approx((error_deg, residue_n_m), rel=0.25)


def test_tomic_at_100_hz_is_lost_in_a_limit_cycle(fly):
    slow = {"loop.rate_hz": 100, "sim.attitude.delay_s": 0.01, "sim.gyro.delay_s": 0.01}
    log = with_law(fly, "papers/tomic", others=slow, boundary_layer=0)
    error_deg, residue_n_m = worst_from_ten_seconds(log)
    assert 1 < error_deg < 10
    assert residue_n_m == pytest.approx(220, rel=0.25)
    assert any("no linearisation" in text for text in events(log))


@pytest.mark.parametrize("others", [{}, ONE_TICK])
def test_the_default_sliding_pid_holds_the_papers_case_and_estimates_the_disturbance(fly, others):
    log = with_law(fly, "papers/tomic", others=others)
    error_deg, residue_n_m = worst_from_ten_seconds(log)
    assert error_deg < 0.15
    assert residue_n_m < 1
    assert abs(log["law"]["disturbance"][-5000:] - log["truth"]["disturbance"][-5000:]).max() < 1


@pytest.mark.long
def test_the_default_sliding_pid_reaches_200_random_targets(fly):
    targets = np.random.default_rng(0).uniform([-180, -90, -180], [180, 90, 180], (200, 3))
    targets[:20, 1] = [90, -90] * 10
    for target in targets:
        result = fly("papers/tomic", {"target.euler_deg": target}, duration_s=5)
        assert result.final_true_error_deg < 0.15, target


@pytest.mark.parametrize(
    ("epsilon", "rho", "rate"),
    [
        (0, 0, (-1.14129, -0.44113, -0.82966)),
        (0.3, 0.6, (-0.86263, 0.39796, -0.77913)),
        (1, 1, (-0.11482, 0.71596, -0.91346)),
    ],
)
def test_lim_regulator(fly, epsilon, rho, rate):
    log = with_law(fly, "papers/lim-regulator", 1, epsilon=epsilon, rho=rho)
    assert log["truth"]["rate"][-1] == pytest.approx(rate, abs=1e-2)


def roll_pitch_pole(log):
    """Fits x[k+1] = A x[k] to the roll and pitch rates."""
    rates = log["truth"]["rate"][:, :2]
    poles = np.log(np.linalg.eigvals(np.linalg.lstsq(rates[:-1], rates[1:])[0])) / 1e-3
    return complex(poles.real[0], abs(poles.imag[0]))


def test_lim_printed_recipe_gives_the_printed_poles(fly):
    precession, rho = 5 / np.sqrt(0.59 * 0.9), 1 - 2 * np.sqrt(0.59 * 0.9) / (0.59 + 0.9)
    log = with_law(fly, "papers/lim-damper", 1, rho=rho, decay_per_s=0.5 * precession)
    assert roll_pitch_pole(log) == pytest.approx(-3.43078 + 6.86156j, rel=2e-3)


@pytest.mark.parametrize("zeta", [0.2, 0.5, 0.8])
def test_the_damper_delivers_its_damping_ratio_at_the_open_loop_frequency(fly, zeta):
    pole = roll_pitch_pole(with_law(fly, "papers/lim-damper", 1, damping_ratio=zeta))
    assert -pole.real / abs(pole) == pytest.approx(zeta, rel=0.01)
    assert abs(pole) == pytest.approx(5 / np.sqrt(0.59 * 0.9), rel=0.01)


def test_the_damper_still_damps_without_a_bias(fly):
    log = with_law(fly, "papers/lim-damper", 5, {"body.momentum_bias_n_m_s": [0, 0, 0]})
    assert abs(log["truth"]["rate"][-1]).max() < 2e-3


@pytest.mark.parametrize("bias", [5, -5])
def test_lim_pid_settles_for_either_sign_of_the_bias(fly, bias):
    log = with_law(fly, "papers/lim-pid", 25, {"body.momentum_bias_n_m_s": [0, 0, bias]})
    assert true_error_deg(log)[-1] < 0.1


def test_lim_tracking_follows_a_slew_once_its_initial_rate_has_died(fly):
    assert true_error_deg(with_law(fly, "papers/lim-tracking", 10))[5000:].max() < 0.1


@pytest.mark.long
def test_burkov(fly):
    log = with_law(fly, "papers/burkov", 200)
    truth = log["truth"]
    miss = abs(0.5 * truth["rate"] ** 2 @ [2, 4, 3] - 1)
    assert truth["rate"][at(truth, 5)] == pytest.approx((0.61163, 0.08998, 0.66086), abs=2e-3)
    assert miss[at(truth, 60)] == pytest.approx(1.5e-4, rel=0.1)
    assert miss[-1] == pytest.approx(1.5e-10, rel=0.1)
    assert not any("warning" in text for text in events(log))


@pytest.mark.parametrize("rate", [[0, 0, 0], [0, 0, 0.5], [0.5, 0, 0]])
def test_burkov_reports_a_stall(fly, rate):
    log = with_law(fly, "papers/burkov", 4, {"sim.initial.rate_rad_s": rate}, stall_s=1)
    assert any("stalled" in text for text in events(log))


@pytest.mark.long
def test_one_command_plots_every_case():
    cli("papers")
    page = Path("papers.html").read_text()
    assert all(name in page for name in shipped() if name.startswith("papers/"))
    assert page.count('<figure class="plot">') >= 8
    tomic = rows_under("papers.html", read_toml(shipped()["papers/tomic"])["description"])
    assert float(re.search(r"up to ([\d.]+)°", tomic[0][2])[1]) == pytest.approx(69, rel=0.25)
    damper = rows_under("papers.html", "Lim and Moerder: damp the precession")
    assert "gives 0.45" in damper[1][1] and "ratio is 0.50, at 6.8" in damper[1][2]
