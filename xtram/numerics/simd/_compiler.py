"""From a traced function to machine code for this processor, which is kept on disk."""

from __future__ import annotations

import contextlib
import ctypes
import hashlib
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import binding as llvm

from xtram.numerics.simd._code import Code
from xtram.numerics.simd._listing import Listing

WIDTHS = 4, 8, 16
"""The lanes of SSE2 or NEON, of AVX2, and of AVX-512. Each runs on any processor, and its own the fastest."""
_DIGEST_BYTES = 32  # those of SHA-256
_Function = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_loaded: dict[str, Any] = {}
"""LLVM's engines, which own the machine code, by the name of their function."""


def native_lanes() -> int:
    features = _host()[1].split(",")
    return 16 if "+avx512f" in features else 8 if "+avx2" in features else 4


class Kernel:
    """Compiled code, bound to the arrays that it was traced with. It keeps them alive."""

    def __init__(self, address: int, code: Code) -> None:
        self._kept = code.arrays, code.callees
        self.addresses = np.array([address, *(array.ctypes.data for array in code.arrays)], np.uint64)
        self._function, self._argument = _Function(address), self.addresses.ctypes.data

    def __call__(self) -> None:
        self._function(self._argument)


@dataclass(frozen=True)
class Compiler:
    """Four ``lanes`` use only the instructions that every processor of this family has. ``cache`` is a folder.

    Code that is written for single numbers is left to LLVM, which ``vectorizes`` its loops.
    """

    lanes: int
    cache: Path | None = None
    vectorizes: bool = False

    def compile(self, function: Callable[[Code], None]) -> Kernel:
        code = Code(self.lanes)
        function(code)
        return Kernel(self.address_of(code.listing), code)

    def address_of(self, listing: Listing) -> int:
        processor = _host() if self.lanes > min(WIDTHS) else ("generic", "")
        identity = llvm.llvm_version_info, llvm.get_process_triple(), processor, listing.text("kernel")
        name = "kernel_" + hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
        if name not in _loaded:
            machine_code = self._read(name)
            if machine_code is None:
                machine = target_machine(*processor)
                machine_code = machine.emit_object(optimized(listing.text(name), machine, vectorize=self.vectorizes))
                self._write(name, machine_code)
            _loaded[name] = _load(machine_code, processor)
        return int(_loaded[name].get_function_address(name))

    def _read(self, name: str) -> bytes | None:
        """A file begins with the digest of the rest, since damaged machine code must never run."""
        with contextlib.suppress(OSError):
            content = (self.cache / name).read_bytes() if self.cache else b""
            digest, machine_code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if digest == hashlib.sha256(machine_code).digest():
                return machine_code
        return None

    def _write(self, name: str, machine_code: bytes) -> None:
        if self.cache is None:
            return
        with contextlib.suppress(OSError):  # a full or read-only cache only costs time
            self.cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.cache) as scratch:
                (Path(scratch) / name).write_bytes(hashlib.sha256(machine_code).digest() + machine_code)
                (Path(scratch) / name).replace(self.cache / name)


def target_machine(processor: str, features: str) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"  # as LLVM's loader needs it
    return target.create_target_machine(processor, features, opt=3, reloc=relocation, jit=True)


def optimized(text: str, machine: Any, *, vectorize: bool = False) -> Any:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = options.slp_vectorization = False
    options.loop_vectorization = vectorize
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return module


def _load(machine_code: bytes, processor: tuple[str, str]) -> Any:
    machine = target_machine(*processor)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    return engine


@cache
def _host() -> tuple[str, str]:
    """This processor's name and features, as LLVM calls them."""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell
        return "generic", ""
