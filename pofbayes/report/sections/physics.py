"""Each physical mechanism's life and damage, and the hazard of all causes together."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from pofbayes.report import physics_plots
from pofbayes.report.blocks import Block, Plot, Section, Share, Table, Text, Tile, Tiles
from pofbayes.report.contents import Contents
from pofbayes.report.numbers import counted, duration
from pofbayes.report.text import clipped

_TITLES = {"life": "Wear-out", "crack_growth": "Crack growth", "stress_strength": "Overload"}
_MOST_DETAILED = 12
_IN_TERMINAL = 3
_NOT_PARAMETERS = {
    "p_fail", "p_fail_remaining", "damage", "damage_done", "b10_hours", "median_hours",
    "remaining_hours",
}  # fmt: skip

Finding = Mapping[str, Any]


def sections(contents: Contents) -> list[Section]:
    found = contents.ranked_findings(*_TITLES)
    made = [_section(contents, *each) for each in list(found.items())[:_MOST_DETAILED]]
    if physics_plots.wearing(contents):
        caption = (
            "The failure rate of units that still work, averaged over what is not known. Each card "
            "and finding counts once, with no redundancy; stated probabilities, demands and "
            "one-off events are left out."
        )
        title = "Random failures and wear-out"
        blocks: list[Block] = [
            Plot("hazard", title, partial(physics_plots.hazard, contents), caption, True)
        ]
        if len(found) > _MOST_DETAILED:
            note = f"The {_MOST_DETAILED} largest mechanisms have their own sections."
            blocks.append(Text(note, "note"))
        made.insert(0, Section("Hazard", blocks, order=50))
    return made


def summary(contents: Contents) -> list[Section]:
    shown = list(contents.ranked_findings("life").items())[:_IN_TERMINAL]
    if not shown:
        return []
    flown = any("damage_done" in each for _, each in shown)
    key, title = ("remaining_hours", "Remaining") if flown else ("b10_hours", "B10")
    unit, name = physics_plots.time_unit(contents)
    rows = [[clipped(n, 28), each["damage"], _in_unit(each[key], unit)] for n, each in shown]
    return [Section("", [Table(["Wear-out", "Damage", f"{title} life, {name}"], rows)], order=51)]


def _in_unit(hours: Mapping[str, float | None], unit: float) -> Any:
    if hours["median"] is None:
        return "never reached"
    return {key: None if value is None else value / unit for key, value in hours.items()}


def _section(contents: Contents, name: str, finding: Finding) -> Section:
    path, model = f"findings.{name}", finding["model"]
    detail = contents.details[path]
    blocks: list[Block] = [Tiles(_tiles(contents, finding))]
    if model == "stress_strength":
        if detail.whole.dimensions:
            caption = "Both hold scatter and what is not known. Failure lies where they overlap."
            draw = partial(physics_plots.interference, detail)
            blocks.append(Plot(f"{path}.interference", "Stress and strength", draw, caption, True))
        return Section(f"{_TITLES[model]}: {name}", blocks, order=51)
    spent = "Miner's sum" if model == "life" else "The share of the crack's life that is spent"
    plots = [
        Plot(
            f"{path}.life",
            "Life against the mission",
            partial(physics_plots.life, contents, name),
            "The chance of having failed by each time, if the mission's loads went on.",
        ),
        Plot(
            f"{path}.damage",
            "Damage over time",
            partial(physics_plots.damage, contents, detail),
            f"{spent}. It starts above 0 if ground tests or launch came first.",
        ),
    ]
    if name not in physics_plots.wearing(contents):
        plots = []
        blocks.append(Text("The mission adds no damage: any risk is there from its start."))
    if record := detail.recording:
        title = "Time at each level" if record.gate is None else "Cycles by range"
        caption = f"{record.name}: {counted(record.samples, 'sample')}, {duration(record.hours)}."
        draw = partial(physics_plots.histogram, record)
        plots.append(Plot(f"{path}.histogram", title, draw, caption, True, 2.3))
    elif model == "life" and (cycles := detail.cycles(contents.study.mission.total_hours)):
        caption = "The cycles of each load, up to the mission's end."
        draw = partial(physics_plots.stated_cycles, cycles)
        plots.append(Plot(f"{path}.histogram", "Cycles by load", draw, caption, True, 2.3))
    tables = _tables(finding) if model == "life" else []
    return Section(f"{_TITLES[model]}: {name}", [*blocks, *plots, *tables], order=51)


def _tiles(contents: Contents, finding: Finding) -> list[Tile]:
    unit, name = physics_plots.time_unit(contents)
    tiles = [Tile("Probability of failure", finding["p_fail"])]
    if finding["model"] == "crack_growth":
        tiles.append(Tile("Life, cycles", finding["life_cycles"]))
        tiles.append(Tile("Life factor", finding["life_factor"], "4 is required"))
        tiles.append(Tile("Critical crack, m", finding["critical_crack_m"]))
        if "damage_done" in finding and "remaining_hours" in finding:
            tiles.append(
                Tile(f"Remaining life, {name}", _in_unit(finding["remaining_hours"], unit))
            )
    elif finding["model"] == "life":
        tiles.append(Tile("Damage at the end", finding["damage"]))
        if finding["b10_hours"]["median"] is None:
            return tiles
        tiles.append(Tile(f"B10 life, {name}", _in_unit(finding["b10_hours"], unit)))
        if "damage_done" in finding:
            remaining = _in_unit(finding["remaining_hours"], unit)
            tiles.append(Tile("Damage so far", finding["damage_done"]))
            tiles.append(Tile(f"Remaining life, {name}", remaining, "The median, from now"))
        else:
            tiles.append(Tile(f"Median life, {name}", _in_unit(finding["median_hours"], unit)))
    return tiles


def _tables(finding: Finding) -> list[Table]:
    headers = ["Load", "Damage", "Share"]
    rows = [[each["name"], each["damage"], Share(each["share"])] for each in finding["loads"]]
    if any(each["acceleration_factor"] for each in finding["loads"]):
        headers.append("Acceleration factor")
        for row, each in zip(rows, finding["loads"], strict=True):
            row.append(each["acceleration_factor"])
    tables = [Table(headers, rows, "Where the damage comes from")]
    uncertain = [
        [key, value]
        for key, value in finding.items()
        if key not in _NOT_PARAMETERS and isinstance(value, dict)
        if value.get("lower") != value.get("upper")
    ]
    return tables + ([Table(["Parameter", "Value"], uncertain, "As used")] if uncertain else [])
