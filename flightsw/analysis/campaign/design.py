"""Which overrides each case has. A case depends only on its number, so any can be flown alone."""

import math
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from flightsw.config.loader import from_table, parse_value
from flightsw.config.units import in_si
from flightsw.errors import ConfigError, UsageError, suggest
from flightsw.runtime.simulator import simulator, simulator_of

MOST_CASES = 1_000_000
_REDRAWS = 50


@dataclass(frozen=True)
class Draw:
    """Uniform between two values, normal about one, or one of a list."""

    kind: str
    values: list[Any]

    def __call__(self, rng: np.random.Generator) -> Any:
        if self.kind == "choice":
            return self.values[rng.integers(len(self.values))]
        drawn = np.array(getattr(rng, self.kind)(*self.values))
        if drawn.shape == (3, 3):  # an inertia stays symmetric
            drawn = np.triu(drawn) + np.triu(drawn, 1).T
        return np.vectorize(lambda x: float(f"{x:.6g}"))(drawn).tolist()


@dataclass(frozen=True)
class Design:
    table: dict[str, Any]  # the configuration, as read
    fixed: dict[str, Any]
    sweeps: dict[str, list[Any]]
    draws: dict[str, Draw]
    repeats: int  # of each point of the sweep
    seed: int

    def __len__(self) -> int:
        return self.repeats * math.prod(map(len, self.sweeps.values()))

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys([*self.sweeps, *self.draws, simulator().SEED_KEY]))

    def varied(self, case: int) -> dict[str, Any]:
        """Every point of a sweep meets the same draws. One that no rig could have is redrawn."""
        point, repeat = divmod(case, self.repeats)
        places = np.unravel_index(point, [len(values) for values in self.sweeps.values()] or 1)
        swept = {
            key: values[i] for (key, values), i in zip(self.sweeps.items(), places, strict=False)
        }
        rng = np.random.default_rng([self.seed, repeat])
        for _ in range(_REDRAWS):
            varied = {simulator().SEED_KEY: self.seed + repeat, **swept}
            varied |= {key: draw(rng) for key, draw in self.draws.items()}
            if not self.draws or self._is_possible(varied):
                break
        return varied

    def _is_possible(self, varied: dict[str, Any]) -> bool:
        try:
            from_table(self.table, self.fixed | varied)
        except ConfigError:
            return False
        return True


def make_design(
    table: dict[str, Any],
    fixed: dict[str, Any],
    sweeps: list[str],
    draws: list[str],
    repeats: int | None,
) -> Design:
    config = from_table(table, fixed)
    swept = dict(_parse_sweep(text) for text in sweeps)
    drawn = dict(_parse_draw(text, msgspec.to_builtins(config)) for text in draws)
    if len(swept | drawn) < len(sweeps) + len(draws):
        raise UsageError("a key is varied twice. Keep one --sweep or --random for each.")
    repeats = (1 if swept and not drawn else 100) if repeats is None else repeats
    if not 0 < repeats * math.prod(map(len, swept.values())) <= MOST_CASES:
        raise UsageError(f"a campaign has from 1 to {MOST_CASES:,} cases. Change --cases.")
    return Design(table, fixed, swept, drawn, repeats, simulator_of(config).first_seed())


def _split(flag: str, text: str) -> tuple[str, str]:
    key, _, values = (part.strip() for part in text.partition("="))
    if not key or not values:
        raise UsageError(f"{flag} {text}: write KEY=VALUES. See --help.")
    return key.lower(), values


def _parse_sweep(text: str) -> tuple[str, list[Any]]:
    key, spec = _split("--sweep", text)
    if (values := _choices(spec)) is None:
        span, _, count = spec.rpartition(":")
        if ".." not in span or not count.isdecimal() or int(count[:9]) > MOST_CASES:
            raise UsageError(f"--sweep {text}: write a list, or LOW..HIGH:COUNT.")
        low, high = _range(text, span)
        values = np.linspace(low, high, int(count)).round(12).tolist()
    if not values:
        raise UsageError(f"--sweep {text}: the range is empty. Give at least one value.")
    return key, values


def _parse_draw(text: str, config: dict[str, Any]) -> tuple[str, Draw]:
    key, spec = _split("--random", text)
    if spec.startswith(("+-", "±", "~")):
        centre, width = _configured(key, config), _numbers(text, spec.lstrip("+-±~").rstrip("%"))
        if width.ndim and width.shape != centre.shape:
            raise UsageError(f"--random {text}: give one number, or one for each of the key's.")
        width = width * (abs(centre) / 100 if spec.endswith("%") else np.ones_like(centre))
        if not width.any() or (width < 0).any():
            raise UsageError(
                f"--random {text}: the range is empty. Give a size above 0, and no % of a 0."
            )
        if spec.startswith("~"):
            return key, Draw("normal", [centre.tolist(), width.tolist()])
        return key, Draw("uniform", [(centre - width).tolist(), (centre + width).tolist()])
    if (values := _choices(spec)) is None:
        return key, Draw("uniform", [end.tolist() for end in _range(text, spec)])
    if not values:
        raise UsageError(f"--random {text}: the range is empty. Give at least one value.")
    return key, Draw("choice", values)


def _choices(spec: str) -> list[Any] | None:
    """A TOML list, or values between commas, whose text needs no quotes."""
    if isinstance(value := parse_value(spec), list):
        return value
    return (
        None
        if ".." in spec
        else [parse_value(part.strip()) for part in spec.strip("[]").split(",")]
    )


def _range(text: str, spec: str) -> tuple[Any, Any]:
    low, high = (_numbers(text, end) for end in spec.partition("..")[::2])
    if low.shape != high.shape or (low > high).any() or (low == high).all():
        raise UsageError(f"{text}: the range is empty. Write LOW..HIGH, with LOW the lower.")
    return low, high


def _numbers(text: str, spec: str) -> Any:
    try:
        numbers = np.array(parse_value(spec.strip()), dtype=float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(math.nan)
    if not (numbers.size and (abs(numbers) < 1e12).all()):
        raise UsageError(f"{text}: '{spec}' is not a number or a list of numbers.")
    return numbers


def _configured(key: str, config: dict[str, Any]) -> Any:
    """In the key's own unit. What is true in simulation falls back on what is believed."""
    for name in key, simulator().believed_key(key):
        *path, last = name.split(".")
        known = config
        for step in path:
            known = known[step] if isinstance(known.get(step), dict) else {}
        si_key, factor = in_si(last, 1.0, known)
        if isinstance(known.get(si_key), int | float | list | tuple):
            return _numbers(key, str(msgspec.json.encode(known[si_key]), "ascii")) / factor
    hint = suggest(key.rpartition(".")[2], known) if known else ""
    raise UsageError(f"{key} has no configured number to vary about. Give LOW..HIGH. {hint}")
