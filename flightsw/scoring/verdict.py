"""How a run went, in the words that the terminal and the pages share."""
# Set-up only: this is not compiled.

from collections.abc import Sequence

from flightsw.config.expect import TIMING_KEYS

NOTHING_CHECKED = (
    "nothing was checked, since no expectation applies. Give some in an [expect] table, "
    "or with --set expect.KEY if the command line changes the run"
)


def describe_error(
    true_deg: float | None, estimated_deg: float | None, rms_deg: float | None
) -> str:
    """The truth comes first, where there is one."""
    if estimated_deg is None:
        return "none, since no law held an attitude"
    rms = "" if rms_deg is None else f", {rms_deg:.3f}° RMS on the way"
    if true_deg is None:
        source = "as estimated from the rig's own sensors"
        return f"{estimated_deg:.3f}° from the target at the end{rms}, {source}"
    source = f"in truth (the estimate says {estimated_deg:.3f}°)"
    return f"{true_deg:.3f}° from the target at the end{rms}, {source}"


def judges_flight(checked: Sequence[str]) -> bool:
    return any(key not in TIMING_KEYS for key in checked)


def describe_checks(outcome: str, checked: Sequence[str], missed: Sequence[str]) -> str:
    if outcome != "completed":
        return "nothing was checked, since the run did not complete"
    if not checked:
        return NOTHING_CHECKED
    only_timing = "" if judges_flight(checked) else ". Nothing was checked of the pointing"
    return f"{len(checked) - len(missed)} of {len(checked)} met: {', '.join(checked)}{only_timing}"
