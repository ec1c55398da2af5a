"""Which OpenMM platform runs the walkers, on which device and with how many threads."""

from __future__ import annotations

import difflib
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import openmm

from xtram import InputError
from xtram.numerics import Floats
from xtram_workflows.errors import RunError
from xtram_workflows.files import silenced, standard_output_to_error

_REFERENCE_ATOMS = 600  # beyond this one step on Reference takes longer than the whole timing, and it never wins
BATCHED = "batched"
THREADS_VARIABLE = "OPENMM_CPU_THREADS"
_GPU = re.compile("CUDA|HIP")
_TIMING_SECONDS = 0.05  # long beside the clock's resolution, and short for the user


@dataclass(frozen=True)
class Hardware:
    platform: str = "Reference"
    threads: int = 1
    devices: tuple[int, ...] = ()
    precision: str = "mixed"

    @property
    def on_device(self) -> bool:
        return self.platform not in ("Reference", "CPU")

    def context(self, system: Any, integrator: Any, slot: int) -> Any:
        properties = {"Threads": str(self.threads)} if self.platform == "CPU" else {}
        if self.platform == "CPU":
            os.environ[THREADS_VARIABLE] = str(self.threads)  # PME's reciprocal sum goes by this alone
        if self.on_device:
            properties["Precision"] = self.precision
            if self.devices:
                properties["DeviceIndex"] = str(self.devices[slot % len(self.devices)])
                if self.platform == "OpenCL":
                    properties["OpenCLPlatformIndex"] = _probe(Hardware("OpenCL", precision="single"))[
                        "OpenCLPlatformIndex"
                    ]
        try:
            with standard_output_to_error():  # OpenCL warns there
                return openmm.Context(system, integrator, openmm.Platform.getPlatformByName(self.platform), properties)
        except openmm.OpenMMException as error:
            raise RunError(f"The {self.platform} platform cannot run this system with {properties}: {error}") from None


def platform_named(name: str) -> str:
    """OpenMM's spelling of a platform that is installed, or "auto" or "batched"."""
    known = {one.lower(): one for one in ("auto", BATCHED, *_installed())}
    if name.lower() not in known:
        nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.7)
        hint = f" Did you mean {known[nearest[0]]}?" if nearest else ""
        raise InputError(f"sampling.platform: there is no {name!r} here, only {', '.join(known.values())}.{hint}")
    return known[name.lower()]


def fastest(system: Any, positions: Floats, wanted: Hardware, processes: int) -> tuple[Hardware, float, list[str]]:
    """Time every platform briefly. OpenMM's own ranking puts CPU above Reference, which small systems reverse.

    ``processes`` can run side by side on the processor, and one on each device. With the winner come its steps a
    second, which are 0 where it had no rival and was not timed, and the reasons why no GPU was taken.
    """
    candidates, reasons = (
        [],
        [line.strip() for line in openmm.Platform.getPluginLoadFailures() if _GPU.search(line)][:1],
    )
    for one in (replace(wanted, platform=name) for name in _installed()):
        try:
            if not one.on_device or _is_accelerator(one, bool(wanted.devices)):
                candidates.append(one)
        except RunError as error:
            reasons.append(str(error))
    if wanted.devices:
        candidates = [one for one in candidates if one.on_device]
        if not candidates:
            raise InputError(
                " ".join(["sampling.devices is set, but OpenMM finds no CUDA, HIP or OpenCL device here.", *reasons])
            )
    if system.getNumParticles() > _REFERENCE_ATOMS and len(candidates) > 1:
        candidates = [one for one in candidates if one.platform != "Reference"]
    speeds = dict.fromkeys(candidates, 0.0)
    for one in candidates if len(candidates) > 1 else ():
        try:
            speeds[one] = speed_of(system, positions, one) * (1 if one.on_device else processes)
        except RunError as error:
            reasons.append(str(error))
    best = max(candidates, key=lambda one: speeds[one])
    slower = (one for one in candidates if one.on_device and speeds[one])
    reasons += [f"{one.platform} was {speeds[best] / speeds[one]:.1f} times slower on this system." for one in slower]
    return best, speeds[best] / (1 if best.on_device else processes), [] if best.on_device else reasons


def _installed() -> list[str]:
    return [openmm.Platform.getPlatform(index).getName() for index in range(openmm.Platform.getNumPlatforms())]


def _probe(hardware: Hardware) -> dict[str, str]:
    """The properties that a platform picks by itself."""
    system = openmm.System()
    system.addParticle(1.0)
    with silenced():
        context = hardware.context(system, openmm.VerletIntegrator(0.001), 0)
    platform = context.getPlatform()
    return {name: platform.getPropertyValue(context, name) for name in platform.getPropertyNames()}


def _is_accelerator(hardware: Hardware, even_processor: bool) -> bool:
    """OpenCL on the processor compiles for many seconds and then loses to the CPU platform."""
    name = _probe(replace(hardware, devices=())).get("DeviceName", "")
    return even_processor or not name.lower().startswith(("pthread", "cpu"))


def speed_of(system: Any, positions: Floats, hardware: Hardware) -> float:
    """Steps a second. The step is tiny, because nothing has been minimised yet."""
    integrator = openmm.LangevinMiddleIntegrator(300, 1, 1e-7)

    def step(count: int) -> None:
        integrator.step(count)
        context.getState(getPositions=True)  # wait for the device

    try:
        context = hardware.context(system, integrator, 0)
        context.setPositions(positions)
        return steps_per_second(step)
    except openmm.OpenMMException as error:
        raise RunError(f"The {hardware.platform} platform cannot run this system: {error}") from None


def steps_per_second(step: Callable[[int], None]) -> float:
    """From ever longer calls of ``step``, after one that warms up."""
    step(2)
    count, elapsed = 2, 0.0
    while elapsed < _TIMING_SECONDS:
        count, start = 2 * count, time.perf_counter()
        step(count)
        elapsed = time.perf_counter() - start
    return count / elapsed
