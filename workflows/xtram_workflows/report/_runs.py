"""A study before it runs, and a run's status, in a terminal. It is all ``Text``, so that none is taken for markup."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from datetime import timedelta
from itertools import islice
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from xtram.data import listed
from xtram_workflows.files import duration_in_words, printable, roughly
from xtram_workflows.protocols import PROTOCOLS
from xtram_workflows.storage import Status

_LISTED = 12  # temperatures, which fit on a line
_SPELT_OUT, _AT_EACH_END = 60, 10  # residues of a chain


def system_in_words(built: Mapping[str, Any]) -> dict[str, str]:
    """Empty for a model."""
    if not built.get("residues"):
        return {}
    parts = [f"{count:,} {'in chains' if name == 'polymer' else name}" for name, count in built["composition"].items()]
    charge = "" if built["charge"] is None else f", charge {built['charge']:+g}"
    edges = f", in a box of {' × '.join(f'{edge:.2f}' for edge in built['box'])} nm" if built["box"] else ""
    return {
        "system": f"{built['atoms']:,} atoms, {built['residues']:,} residues ({', '.join(parts[:_LISTED])}){charge}",
        **({"sequence": _sequence_in_words(built)} if built.get("sequence") else {}),
        **_chemistry_in_words(built),
        "solvent": _solvent_in_words(built) + edges,
    }


def _chemistry_in_words(built: Mapping[str, Any]) -> dict[str, str]:
    molecules = []
    for name, molecule in built.get("molecules", {}).items():
        charges = ", ".join(f"{charge:+d} on {atom}" for atom, charge in molecule["formal_charges"].items())
        molecules.append(f"{name} is {molecule['smiles']}, protonated as written, with {charges or 'no formal charge'}")
    lines = {"molecule": "\n".join(molecules)}
    if "force_field" in built:
        lines["parameters"] = f"{built['force_field']}, with charges from NAGL's {built['charge_model']}"
    torsions = [
        f"{name} {'-'.join(atoms)}"
        for name, atoms in built.get("torsions", {}).items()
        if name.startswith(("tau", "inv"))
    ]
    lines["torsions"] = ", ".join(torsions[:_SPELT_OUT])
    return {name: text for name, text in lines.items() if text}


def _solvent_in_words(built: Mapping[str, Any]) -> str:
    """A run that is older than the key ``medium`` was taken to be in water."""
    solvent, medium = built["solvent"], built.get("medium", "water")
    if solvent == "vacuum":
        return "none: vacuum"
    if solvent == "explicit" or medium == "water":
        return f"{solvent} {medium or ''}".strip()
    return f"implicit{f' {medium}' if medium else ''}: only a dielectric of {built['dielectric']:g}"


def _sequence_in_words(built: Mapping[str, Any]) -> str:
    """A long chain is given by its ends."""
    names, chains = iter(built["sequence"]), []
    for length in built["chain_lengths"]:
        chain = list(islice(names, length))
        skipped = f"({length - 2 * _AT_EACH_END} more)"
        chains.append(chain if length <= _SPELT_OUT else [*chain[:_AT_EACH_END], skipped, *chain[-_AT_EACH_END:]])
    are_rings = built.get("cyclic_chains") or [False] * len(chains)
    texts = ("-".join(chain) for chain in chains)
    counts = Counter(f"cyclo({text})" if is_ring else text for text, is_ring in zip(texts, are_rings, strict=True))
    return "; ".join(text if count == 1 else f"{count} × {text}" for text, count in counts.items())


def print_check(found: Mapping[str, Any], console: Console) -> None:
    lines = system_in_words(found)
    lines["changes"] = "\n".join(change for change in found["changes"] if change not in found["warnings"])
    lines["warning"] = "\n".join(found["warnings"])
    unit, effective = "K" if found["residues"] else "kT", found.get("effective_temperatures")
    count = len(found["temperatures"])
    lines["protocol"] = found["protocol"] + ": plain dynamics, without swaps" * (not PROTOCOLS[found["protocol"]].swaps)
    ladder = f"{count} ensemble{'s' * (count != 1)} at {_values(found['temperatures'])} {unit}"
    lines["ladder"] = ladder + (f", effectively {_values(effective)} K" if effective else "")
    if found["proposed"]:
        lines["ladder"] += ". A pilot on these will propose the real ladder, and the costs grow with it"
    if flattened := found.get("flattened"):
        lines["flatten"] = (
            f"{listed('coordinate', flattened, _LISTED)}. A pilot will learn the bias, and may add replica exchange in "
            "its strength λ"
        )
    lines |= _restarts_in_words(found)
    lines["walkers"] = _walkers_in_words(found)
    lines |= _hardware(found["hardware"])
    if found["seconds"] is not None:
        lines["time"] = f"about {duration_in_words(found['seconds'])}, after minimisation and any pilots"
    lines["disk"] = f"about {_size(found['bytes'])}, for {found['frames']:,} frames"
    if found["residues"]:
        lines["disk"] += f", one every {found['frame_interval']:g} ps"
    if found["target_error"]:
        lines["stops"] = f'once the verdict is "ok" within ±{found["target_error"]:g}, which may take far less of both'
    _print_lines(lines, console)


def _restarts_in_words(built: Mapping[str, Any]) -> dict[str, str]:
    names = built.get("progress_coordinates")
    return {"restarts": f"in cells of {' and '.join(names)}"} if names else {}


def _walkers_in_words(found: Mapping[str, Any]) -> str:
    walkers, repeats, empty = found["walkers"], found["repeats"], found["empty_lanes"]
    text = f"{walkers}, in {repeats} independent repeats" if repeats > 1 else str(walkers)
    if empty:
        text += f", which leave{'s' * (walkers == 1)} {empty} of {walkers + empty} lanes empty"
    if empty >= walkers // repeats:
        text += '. repeats = "auto" fills them at no cost in time'
    return text


def flattening_in_words(built: Mapping[str, Any]) -> dict[str, str]:
    """Empty until a bias has been learned."""
    if not (learned := built.get("flattening")):
        return {}
    crossings = [f"{name} ({count})" for name, count in learned["crossings"].items()]
    lambdas = learned["lambdas"]
    use = "at full strength" if len(lambdas) == 1 else f"a ladder of λ = {_values(lambdas)}"
    pilot = f"with their crossings in a pilot of {learned['pilot_ns']:.3g} ns"
    lines = {"flattened": f"{listed('coordinate', crossings, _LISTED)}, {pilot}; {use}"}
    if learned["uncrossed"]:
        lines["not crossed"] = f"{', '.join(learned['uncrossed'])}. A longer pilot may help, unless a ring holds them"
    return lines


def print_flattening(built: Mapping[str, Any], console: Console) -> None:
    _print_lines(flattening_in_words(built), console)


def precision_in_words(status: Status) -> str:
    known = status.precision
    text = f"±{known['half_width']:.2g} and {known['verdict']} when last analysed, for a goal of ±{known['goal']:g}"
    if known["needed_steps"] and known["needed_steps"] > status.steps:
        text += f", which needs about {roughly(known['needed_steps'] / status.steps)} times the length so far"
    return text


def _goal_in_words(status: Status) -> dict[str, str]:
    known, lines = status.precision, {"precision": precision_in_words(status)}
    if known["state"] is not None:
        low, high = known["interval"]
        lines["estimate"] = f"{known['state']} {known['population']:.3g} ({low:.3g} to {high:.3g})"
    if known["crossings"] is not None:
        lines["crossings"] = f"{known['crossings']:,} each way"
    if (seconds := known["seconds_needed"]) is None:
        lines["time needed"] = "not known until every barrier has been crossed both ways"
    elif seconds:
        lines["time needed"] = (
            f"{'about' if known['verdict'] == 'ok' else 'at least'} {duration_in_words(seconds)} more"
        )
        if seconds > (status.seconds_left or 0):
            lines["time needed"] += ", for which sampling.length must be raised"
    return lines


def print_status(status: Status, console: Console) -> None:
    lines = {"state": status.state + (", in set-up" if not status.walkers else ""), "protocol": status.protocol}
    lines |= system_in_words(status.built) | {"warning": "\n".join(status.built.get("warnings", []))}
    lines |= flattening_in_words(status.built) | _restarts_in_words(status.built)
    if status.precision:
        lines |= _goal_in_words(status)
    if status.walkers:
        walkers = f"each of {status.walkers} walkers"
        lines["progress"] = f"{status.progress:.1%}: {status.steps:,} steps of {walkers}, {status.frames:,} frames"
    if status.ns_per_day:
        lines["speed"] = f"{status.ns_per_day:,.0f} ns/day over all walkers"
    if status.seconds_left:
        lines["time left"] = str(timedelta(seconds=round(status.seconds_left)))
    lines |= _hardware(status.hardware)
    if status.swap_steps:
        lines |= {"swaps": f"every {status.swap_steps} steps", "round trips": str(status.round_trips)}
    if status.retries:
        lines["retries"] = f"{len(status.retries)} after a NaN, the last from step {status.retries[-1]['step']}"
    _print_lines(lines, console)
    if status.temperatures:
        console.print()
        console.print(_ensembles(status))


def _ensembles(status: Status) -> Table:
    count = len(status.temperatures)
    columns = {"ensemble": [str(k) for k in range(count)], "temperature": [f"{one:.5g}" for one in status.temperatures]}
    if status.kinetic_temperatures:
        columns["kinetic"] = ["" if one is None else f"{one:.4g}" for one in status.kinetic_temperatures]
    if effective := status.built.get("effective_temperatures"):
        columns["effective"] = [f"{one:.5g}" for one in effective[:1] * (count - len(effective)) + effective]
    if status.swap_steps:
        columns["acceptance to the next"] = [
            *("none tried" if one is None else f"{one:.0%}" for one in status.acceptance),
            "",
        ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in zip(*columns.values(), strict=True):
        table.add_row(*row)
    return table


def _hardware(hardware: Mapping[str, Any]) -> dict[str, str]:
    threads = f" of {hardware['threads']} thread(s)" if hardware.get("platform") == "CPU" else ""
    lanes = f" of {hardware['lanes']} lanes" if "lanes" in hardware else ""
    return {
        "hardware": f"{hardware.get('platform', 'compiled model')}, {hardware['workers']} worker(s){threads}{lanes}",
        "not batched": f"OpenMM's contexts run it, since {why}" if (why := hardware.get("not_batched")) else "",
        "no GPU": "\n".join(hardware.get("passed_over", [])),
    }


def _print_lines(lines: Mapping[str, str], console: Console) -> None:
    for name, text in lines.items():
        for number, line in enumerate(text.splitlines()):
            heading = f"{name if number == 0 or name == 'warning' else '':<13}"
            console.print(Text.assemble((heading, "bold"), printable(line)), soft_wrap=True)


def _values(values: list[float]) -> str:
    distinct = [f"{one:.5g}" for one in dict.fromkeys(values)]
    return ", ".join(distinct if len(distinct) <= _LISTED else [*distinct[:3], "...", distinct[-1]])


def _size(size: float) -> str:
    for name, length in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= length:
            return f"{size / length:.3g} {name}"
    return f"{size / 1e3:.0f} kB"
