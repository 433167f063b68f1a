"""Checks a decision against its study, and makes each option's variant of that study."""

from collections.abc import Iterator

from pofbayes.chain.prepare import Checked, prepare
from pofbayes.core.draws import Draws
from pofbayes.core.errors import InputError, Problem, Problems, refuse, suggest
from pofbayes.core.nodes import Trial
from pofbayes.findings.counts import RATE_CONDITIONS
from pofbayes.study.decision import CandidateTest, Decision, Option

_TESTABLE = ("rate", "demand", "life", "dose", "displacement")
_REHEARSAL_DRAWS = 40
_FIXED = {
    "decision": "an option cannot change the decision that it is part of",
    "evidence": "a choice cannot change what has been seen",
    "mission.survived_hours": "a choice cannot change what has flown",
}


def variants(checked: Checked, decision: Decision) -> dict[str, Checked]:
    """Give the study as each option leaves it, or raise every problem of the decision."""
    study, problems, found = checked.context.study, Problems(), {}
    for name, option in decision.options.items():
        with problems.gather():
            found[name] = _variant(checked, f"decision.options.{name}", option)
    for name, test in decision.tests.items():
        faults = list(_faults(checked, test))
        for key, message in faults:
            problems.add(study.place(f"decision.tests.{name}.{key}"), message)
        if not faults and (fault := _rehearse(checked, test)):
            problems.add(study.place(f"decision.tests.{name}"), fault)
    problems.raise_any()
    return found


def trial_of(test: CandidateTest) -> Trial:
    units = test.units or test.samples or 1
    return Trial(units, test.hours, test.demands, test.kind, test.stated_conditions())


def _rehearse(checked: Checked, test: CandidateTest) -> str | None:
    """Put a test to its finding on a few draws, unless that takes inference. Gives any fault."""
    spec = checked.context.study.findings.get(test.target)
    model = spec.model if spec else "dose"
    fitted = model == "life" and getattr(spec, "data", None) is not None
    if test.target not in checked.findings or fitted or model in ("rate", "demand"):
        return None
    draws = Draws(_REHEARSAL_DRAWS, checked.context.options.seed)
    experiment = checked.findings[test.target].build(draws).experiment
    if experiment is None:
        return (
            f"{test.target!r} has no uncertain lot of its own, so no test can update it. Give it "
            "a [findings] table with the samples so far, or with a distribution for its median."
        )
    try:
        experiment(trial_of(test))
    except ValueError as error:
        return str(error)
    return None


def _variant(checked: Checked, key: str, option: Option) -> Checked:
    study, variant = checked.context.study, checked
    if changes := option.changes():
        place = study.place(f"{key}.set")
        if fixed := [
            Problem(place, f"{changed}: {reason}. Remove this key.")
            for changed in changes
            for stem, reason in _FIXED.items()
            if f"{changed}.".startswith(f"{stem}.")
        ]:
            raise InputError(*fixed)
        try:
            variant = prepare(study.with_values(changes), checked.context.options, base=checked)
        except InputError as error:
            inner = (str(each).removeprefix(f"{study.place()}, key ") for each in error.problems)
            raise InputError(*(Problem(place, each) for each in inner)) from None
    names = variant.structure.names
    if option.top is not None and option.top not in names:
        raise refuse(
            study.place(f"{key}.top"),
            f"{option.top!r} is no card, finding or gate. {suggest(option.top, names)}",
        )
    return variant


def _faults(checked: Checked, test: CandidateTest) -> Iterator[tuple[str, str]]:
    """Give each key of a test that does not fit its target, with the fix."""
    findings = checked.context.study.findings
    spec = findings.get(test.target)
    targets = [n for n in checked.testable if n not in findings or findings[n].model in _TESTABLE]
    if test.target not in targets:
        cause = f"is a {spec.model} finding that no test can update" if spec else "is not known"
        fix = suggest(test.target, targets) or "Add a card, or a rate or demand finding."
        yield "target", f"{test.target!r} {cause}. {fix}"
        return
    implied = spec is None and test.target in checked.findings
    model = spec.model if spec else "dose" if implied else "rate"
    if model in ("dose", "displacement"):
        if not test.given("samples", "units"):
            yield "samples", "a test of a dose lot needs the count of parts. Add it."
        for key in test.given("hours", "demands", "conditions"):
            yield key, "a dose lot's samples are tested to failure, as the others were. Remove it."
    elif model == "demand":
        if test.demands is None:
            yield "demands", "a test of a demand finding needs the demands on each unit. Add them."
        if test.conditions:
            yield "conditions", "a demand finding has none. Remove them."
    elif model == "rate":
        if test.hours is None:
            yield "hours", "a test of a failure rate needs the hours of each unit. Add them."
        for key in test.stated_conditions():
            if key not in RATE_CONDITIONS:
                yield f"conditions.{key}", f"is not known. {suggest(key, RATE_CONDITIONS)}"
