"""The few things that `flightsw init` must know of a user's rig, from flags or by asking."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flightsw.errors import UsageError, suggest

RIGS = ("turntable", "pendulum", "cube", "table")
Answers = dict[str, Any]


@dataclass(frozen=True)
class Question:
    name: str
    text: str
    guesses: tuple[Any, ...]  # for each of RIGS; None where it is not asked
    options: tuple[str, ...] = ()
    drives: tuple[str, ...] = ("voltage", "current", "speed")  # for which it is asked

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def read(self, text: str) -> Any:
        text = text.strip().lower()
        if self.options:
            if len(found := [o for o in self.options if o.startswith(text)]) != 1:
                raise UsageError(f"'{text}' is not an option. {suggest(text, self.options)}")
            return found[0]
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not 1e-12 < number < 1e9:
            raise UsageError(f"'{text}' is not a number above 0. Write it as 0.25, with no unit.")
        return number


RIG = Question(
    "rig",
    "What is the rig? A turntable, a pendulum on a hinge, a cube on its corner, or an air-bearing "
    "table with a wheel on each axis",
    (),
    RIGS,
)
QUESTIONS = [
    Question("mass_kg", "The mass of all that moves, in kg", (None, 0.35, 0.9, None)),
    Question(
        "height_m",
        "How far its centre of mass is above the pivot, in m",
        (None, 0.11, 0.115, None),
    ),
    Question(
        "inertia_kg_m2",
        "Its inertia about the pivot, in kg·m² (a box has m(a² + b²)/12, plus m·height²)",
        (0.003, 0.0056, 0.0155, 0.05),
    ),
    Question(
        "wheel_inertia_kg_m2",
        "A wheel's inertia, in kg·m² (a ring has m·r², and a disc half of that)",
        (6e-5, 2.5e-4, 4.5e-4, 4e-4),
    ),
    Question(
        "drive",
        "What the motor driver's input sets (an H-bridge sets a voltage)",
        ("voltage",) * 4,
        ("voltage", "current", "speed"),
    ),
    Question(
        "stall_torque_n_m",
        "The motor's stall torque on your supply, in N·m",
        (0.02, 0.12, 0.25, 0.05),
        drives=("voltage",),
    ),
    Question(
        "no_load_speed_rpm",
        "Its no-load speed on your supply, in rpm",
        (5000.0, 3500.0, 3500.0, 5000.0),
        drives=("voltage",),
    ),
    Question(
        "max_torque_n_m",
        "The most torque that the motor may give, in N·m",
        (0.01, 0.1, 0.2, 0.03),
        drives=("current", "speed"),
    ),
    Question(
        "max_speed_rpm",
        "The most speed that a wheel may have, in rpm",
        (4000.0, 3000.0, 3000.0, 4000.0),
        drives=("current", "speed"),
    ),
    Question("tachometer", "Is each wheel's speed measured", ("yes",) * 4, ("yes", "no")),
    Question(
        "imu",
        "What the sensor gives: raw rates and accelerations (an MPU-6050), or an attitude",
        ("raw",) * 4,
        ("raw", "attitude"),
    ),
]


def interview(given: dict[str, str], ask: Callable[[str], str] | None) -> tuple[Answers, list[str]]:
    """The answers, and the names of the figures among them that are only guesses."""
    answers, guessed = {"rig": _flagged(RIG, given["rig"])}, []
    for question in QUESTIONS:
        guess = question.guesses[RIGS.index(answers["rig"])]
        if guess is None or answers.get("drive", "voltage") not in question.drives:
            if question.name in given:
                whom = f"a {answers['rig']}" if guess is None else f"--drive {answers['drive']}"
                raise UsageError(f"{question.flag} means nothing for {whom}. Leave it out.")
            continue
        if question.name == "inertia_kg_m2" and "height_m" in answers:  # a guess that is possible
            guess = float(f"{1.3 * answers['mass_kg'] * answers['height_m'] ** 2:.3g}")
        if question.name in given:
            answer = _flagged(question, given[question.name])
        else:
            answer = ask and put(question, ask, guess)
        guessed += [question.name] * (answer is None and not question.options)
        answers[question.name] = guess if answer is None else answer
    return answers, guessed


def put(question: Question, ask: Callable[[str], str], guess: Any) -> Any:
    """Asks until the answer makes sense. None is no answer."""
    options = f" ({', '.join(question.options)})" * bool(question.options)
    complaint = ""
    while text := ask(f"{complaint}{question.text}{options} [{guess}]: ").strip():
        try:
            return question.read(text)
        except UsageError as error:
            complaint = f"{error}\n"
    return None


def _flagged(question: Question, text: str) -> Any:
    try:
        return question.read(text)
    except UsageError as error:
        raise UsageError(f"{question.flag}: {error}") from None
