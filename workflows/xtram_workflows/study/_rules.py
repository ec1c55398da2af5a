"""Checks that span several keys of a study."""

from __future__ import annotations

from xtram import InputError
from xtram_workflows.study._kinds import ONE_KIND
from xtram_workflows.study._schedule import schedule_of
from xtram_workflows.study._schema import (
    MODELS,
    Sampling,
    Study,
    System,
    TemperatureRange,
    Temperatures,
    Umbrella,
)

_FORCE_FIELD = {"solvent", "cutoff", "hydrogen_mass"}
_OWN = _FORCE_FIELD | {"switch_distance"}
_BUILDING = _OWN | {"ph", "add_hydrogens", "add_solvent", "padding", "ionic_strength", "repair"}
# source -> (keys it needs, keys it may have)
_SOURCES = {
    "alanine-dipeptide": ({"name"}, _FORCE_FIELD | {"bias", "waters"}),
    "deca-alanine": ({"name"}, _FORCE_FIELD | {"waters"}),
    "double-well": ({"name"}, {"solvent_particles"}),
    "folding-model": ({"name"}, set()),
    "xml": ({"xml", "pdb"}, {"state"}),
    "prmtop": ({"prmtop", "inpcrd"}, _OWN),
    "top": ({"top", "gro"}, _OWN | {"include_dir"}),
    "psf": ({"psf"}, _OWN | {"pdb", "inpcrd", "forcefield", "box"}),
    "sequence": ({"sequence"}, _BUILDING | {"forcefield"}),
    "pdb": ({"pdb", "forcefield"}, _BUILDING | {"keep"}),
}
_MOLECULAR = {"coordinate_interval", "save", "timestep", "friction", "minimize", "density_equilibration", "pressure"}
_MOLECULAR |= {"barostat", "parameters", "umbrella", "solute_tempering", "platform", "threads", "devices", "flatten"}
_MOLECULAR |= {"restraints", "starts"}


def check_study(study: Study, own_molecule: bool) -> None:
    sampling = study.sampling
    if not own_molecule:
        _check_system(study.system)
    elif study.system.model_fields_set:
        raise InputError("a molecule was passed from Python, so the study must have no [system] table.")
    model = study.system.name in MODELS
    if model and (
        unusable := sorted(sampling.model_fields_set & (_MOLECULAR if sampling.goal else {*_MOLECULAR, "precision"}))
    ):
        raise InputError(f"sampling.{unusable[0]} does not apply to {study.system.name}, a model in reduced units.")
    unit = "kT" if model else "K"
    _check_temperatures("sampling.temperatures", sampling.temperatures, unit, sampling.protocol)
    if study.analysis.temperature and study.analysis.temperature.unit != unit:
        raise InputError(f"analysis.temperature must be in {unit} for this system, not {study.analysis.temperature}.")
    if model and study.coordinates:
        raise InputError(f"[coordinates] does not apply to {study.system.name}, which has no atoms.")
    _check_ladder(sampling)
    _check_protocol(sampling, model)
    if not own_molecule:  # whose integrator may set the time step
        schedule_of(sampling, model)


def _check_system(system: System) -> None:
    given = {key for key in system.model_fields_set if getattr(system, key) is not None}
    source: str | None = system.name
    source = source or next((key for key in ("xml", "prmtop", "top", "psf", "sequence", "pdb") if key in given), None)
    if source is None:
        raise InputError(
            "[system] needs a name, a sequence, psf, pdb and forcefield, xml and pdb, prmtop and inpcrd, or "
            "top and gro."
        )
    needed, optional = _SOURCES[source]
    if missing := sorted(needed - given):
        raise InputError(f"system.{missing[0]} is missing: a system from {source} needs it.")
    if extra := sorted(given - needed - optional):
        raise InputError(f"system.{extra[0]} does not apply to a system from {source}. Remove it.")
    if source == "psf" and (system.pdb is None) == (system.inpcrd is None):
        raise InputError("system.psf needs its coordinates in one of pdb and inpcrd, which may be a CHARMM .crd file.")
    if "ph" in given and not (system.repair or system.add_hydrogens or system.sequence):
        raise InputError("system.ph needs repair = true or add_hydrogens = true, which set the hydrogens by it.")
    if system.switch_distance and system.switch_distance.value >= system.cutoff.value:
        raise InputError(f"system.switch_distance must be below the cutoff of {system.cutoff}.")
    if "waters" in given and system.solvent != "explicit":
        raise InputError('system.waters needs solvent = "explicit".')
    if system.add_solvent and system.solvent in ("implicit", "vacuum"):
        raise InputError(f'system.add_solvent adds explicit water, but solvent is "{system.solvent}".')
    if not system.add_solvent and (idle := sorted(given & {"padding", "ionic_strength"})):
        raise InputError(f"system.{idle[0]} needs add_solvent = true.")


def _check_temperatures(key: str, temperatures: Temperatures, unit: str, protocol: str) -> None:
    if isinstance(temperatures, TemperatureRange):
        low, high = values = [temperatures.min, temperatures.max]
        if low.value > high.value or (low == high) != (temperatures.count == 1):
            raise InputError(f"{key}: min ({low}) must be below max ({high}), with a count of 2 or more.")
        given = [name for name in ("count", "acceptance", "overlap") if getattr(temperatures, name) is not None]
        if len(given) > 1:
            raise InputError(f"{key}: give {given[0]} or {given[1]}, not both.")
        if given == ["acceptance"] and protocol in ("random-swapping", "none"):
            raise InputError(f'{key}: protocol "{protocol}" has no acceptance. Give overlap or count.')
    else:
        values = temperatures
    for value in values:
        if value.unit != unit:
            raise InputError(f'{key}: this system takes temperatures in {unit}, like "{value.value:g} {unit}".')


def _check_ladder(sampling: Sampling) -> None:
    for umbrella in sampling.umbrellas:
        _check_umbrella(umbrella)
    if sampling.restraints and sampling.restraints.force_constant.unit != "kJ/mol/nm^2":
        raise InputError("sampling.restraints.force_constant needs a unit like kJ/mol/nm^2.")
    if sampling.solute_tempering:
        hot = sampling.solute_tempering.temperatures
        _check_temperatures("sampling.solute_tempering.temperatures", hot, "K", sampling.protocol)
        if isinstance(hot, TemperatureRange) and hot.count is None:
            raise InputError("sampling.solute_tempering.temperatures needs a count.")
        if isinstance(sampling.temperatures, TemperatureRange) or len(sampling.temperatures) > 1:
            raise InputError('solute tempering runs at one temperature: set sampling.temperatures = "300 K" or so.')
    varies = any(len(values) > 1 for values in (*sampling.parameters.values(), sampling.pressure or ()))
    if sampling.flatten and (sampling.umbrella or varies):
        raise InputError("sampling.flatten goes with temperatures or solute tempering, and with no other ladder.")
    hamiltonian = sampling.parameters or sampling.umbrella or len(sampling.pressure or ()) > 1
    if hamiltonian and isinstance(sampling.temperatures, TemperatureRange) and sampling.temperatures.count is None:
        raise InputError("sampling.temperatures needs a count: a pilot can propose only a plain temperature ladder.")


def _check_umbrella(umbrella: Umbrella) -> None:
    if len(umbrella.kinds) != 1:
        raise InputError(f"sampling.umbrella {ONE_KIND}")
    kind, position, per = umbrella.kind.kind, umbrella.kind.unit, umbrella.kind.force_unit()[0]
    given = umbrella.centers
    for center in given if isinstance(given, list) else [given.min, given.max]:
        if center.unit != position:
            raise InputError(f"sampling.umbrella.centers: {center} does not fit a {kind}.")
    for constant in umbrella.force_constant:
        if constant.unit != f"kJ/mol/{per}^2":
            raise InputError(f"sampling.umbrella.force_constant: a {kind} needs a unit like kJ/mol/{per}^2.")


def _check_protocol(sampling: Sampling, model: bool) -> None:
    protocol, given = sampling.protocol, sampling.model_fields_set
    if "weights" in given and protocol != "simulated-tempering":
        raise InputError('sampling.weights needs protocol = "simulated-tempering".')
    if sampling.weights == "exact" and not model:
        raise InputError('sampling.weights: only the model systems have exact weights. Use "learn" or a list.')
    if sampling.walkers is not None and protocol in ("remd", "none") and not sampling.flatten:
        raise InputError(f'sampling.walkers: protocol "{protocol}" has one walker in each ensemble. Use repeats.')
    if protocol == "none" and sampling.swap_interval is not None:
        raise InputError('sampling.swap_interval does not apply to protocol "none".')
