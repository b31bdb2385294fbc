"""A study in words and table cells, for the terminal and the page alike."""

from cabinpulse.evaluate.comparison_text import TITLES, UNITS, error_cells, span_text
from cabinpulse.evaluate.pooling import LEAST_PEOPLE, Pooled
from cabinpulse.evaluate.study import Findings
from cabinpulse.outputs.words import figure

KEY = (
    "Median, mean and 80% are of the absolute error. 'Close' is within 10% or 5 a minute (intervals: 10%). "
    "The cohort's limits of agreement allow for repeated measures. The intervals of confidence are over people, and "
    f"need {LEAST_PEOPLE} with numbers."
)


def heading(quantity: str) -> str:
    return f"{TITLES[quantity]}, {UNITS[quantity]}"


def remarks(findings: Findings, *, has_people: bool) -> list[str]:
    """What a reader must know to judge the figures."""
    compared = [each for each in findings.recordings if each.clock]
    said = [f"Recordings compared: {len(compared)} of {len(findings.recordings)}. People: {len(findings.people)}."]
    if not has_people and len(compared) > 1:
        said.append(
            "Each recording counts as another person. If anyone has several, the intervals of confidence are too "
            "narrow; give --person."
        )
    return [*said, remark] if (remark := unsure_clocks(findings)) else said


def unsure_clocks(findings: Findings) -> str:
    names = [
        each.recording for each in findings.recordings if each.clock and each.clock.certainty in ("rough", "unknown")
    ]
    return f"The clock offset is not sure for {', '.join(names)}, and a wrong one changes the errors." if names else ""


def people_rows(findings: Findings, quantity: str, method: str) -> list[list[str]]:
    """A header, and a row for each person. The figures name people by the number in the first column."""
    lines = [["no.", "person", "due", "given", "median", "mean", "80%", "MAPE", "close", "bias", "limits"]]
    for number, (person, methods) in enumerate(findings.people.items(), 1):
        if each := methods.get(method, {}).get(quantity):
            given = figure(each.coverage_percent, 0, "%")
            lines.append([str(number), person, str(each.due), given, *error_cells(each.errors, _decimals(quantity))])
    return lines


def cohort_rows(found: Pooled, quantity: str) -> list[list[str]]:
    decimals, errors, confidence = _decimals(quantity), found.errors, found.confidence
    plain, signed = f".{decimals}f", f"+z.{decimals}f"
    lines = [
        ["cohort", "value", "95% confidence"],
        ["people with numbers", f"{found.people_given} of {found.people}", ""],
        ["given, %", figure(found.coverage_percent, 1), span_text(confidence.coverage_percent, ".1f")],
    ]
    if errors is None or found.constant_errors is None:
        return lines
    return [
        *lines,
        ["median absolute error", format(errors.median, plain), ""],
        ["mean absolute error", format(errors.mean, plain), span_text(confidence.mean, plain)],
        ["the same, guessing the cohort's median", format(found.constant_errors.mean, plain), ""],
        ["the same, guessing each person's median", figure(found.own_constant_mean, decimals), ""],
        ["close, %", figure(errors.within_percent, 1), span_text(confidence.within_percent, ".1f")],
        ["bias", format(errors.bias, signed), span_text(confidence.bias, signed)],
        ["lower limit", format(errors.limits[0], signed), span_text(confidence.lower_limit, signed)],
        ["upper limit", format(errors.limits[1], signed), span_text(confidence.upper_limit, signed)],
        ["inside the limits, %", figure(found.inside_limits_percent, 1), ""],
        ["SD between people", figure(found.between_sd, decimals), ""],
        ["SD within a person", figure(found.within_sd, decimals), ""],
    ]


def _decimals(quantity: str) -> int:
    return 1 if quantity == "intervals" else 2
