"""The namelist cntrl of Amber, classed by what its keys do to the weight of a frame."""

from __future__ import annotations

import re
from pathlib import Path

from xtram_workflows.files import head
from xtram_workflows.readers._settings import RunSettings

RESTRAINT_FILE, PLUMED = "Amber's nmropt", "Amber's plumed"
_ACTING = """nmropt plumed iamd igamd isgld infe jar itgtmd scaledmd iemap icnstph icnste ievb ipimd ineb ilscivr vv
    iextpot imcdo dynlmb effreq"""
_SYSTEM = """igb gbsa saltcon intdiel extdiel surften rgbmax alpb ipb inp irism cut fswitch dielc vdwmodel ipol ifqnt
    lj1264 plj1264 ips ivcap pres0 csurften gamma_ten efx efy efz scalpha scbeta"""
_HARMLESS = re.compile(
    r"i(min|rest|g|wrap|outfm|belly|cfe|fsc|fmbar|decomp|scheme|thermostat|distr|pnlty|scale|esp|synctraj)|nt[a-z]*"
    r"|temp[0i]|t|dt|nstlim|nscm|nsnb|nrespai?|nchain|nkija|nconp|nrc|noeskp|numexchg|repcrd|ninterface|tol|taut?p"
    r"|taur|comp|gamma_ln|therm_.*|sinrtau|baro.*|mcbarint|v(limit|rand)|jfastw|timlim|pencut|scalm|tausw|mxsub"
    r"|rbornstat|offset|rdt|.*mask.*|restraint_wt|[ck]lambda|(gti|mbar|bar|gb|ef|last|dec_|mc).*|logdvdl|tishake"
    r"|plumedfile|watnam|[oh]wtnm.?|maxcyc|ncyc|drms|dx0|dele|[xyzf]cap|cutcap|cut_inner|arad|profile_mpi|nmd|nmc"
    r"|ene_avg_sampling|solvph"
)
_USUAL_TEMPERATURE = 300.0  # K, Amber's default for temp0


def settings_in_input(path: Path) -> RunSettings | None:
    """Of an input file, or its echo in the output. None for a minimisation."""
    text = re.sub(r"""'[^'\n]*'|"[^"\n]*"|!.*""", lambda found: found[0].replace("/", ""), head(path))
    text = re.sub(r"(?m)!.*", "", text)
    namelist = re.search(r"(?is)&cntrl\b(.*?)(?:/|&end|\Z)", text)
    plain = re.sub(r"""'[^'\n]*'|"[^"\n]*\"""", "1", namelist[1]) if namelist else ""
    values = {key.lower(): _number(word) for key, word in re.findall(r"(\w+)(?:\(\d+\))?\s*=\s*([^\s,]+)", plain)}
    if not values or values.get("imin"):
        return None
    acting = [f"Amber's {key}" for key in _ACTING.split() if values.get(key)]
    is_heating = bool(values.get("nmropt") and re.search(r"(?i)type *= *.TEMP0", text))
    known = {*_ACTING.split(), *_SYSTEM.split()}
    unknown = [key for key, value in values.items() if value and key not in known and not _HARMLESS.fullmatch(key)]
    weak = {"ntt = 1": values.get("ntt") == 1, "barostat = 1": values.get("ntp") and values.get("barostat", 1) == 1}
    restraints = ["position restraints"] * bool(values.get("ntr")) + ["frozen atoms"] * bool(values.get("ibelly"))
    atoms = re.search(r"NATOM += +(\d+)", text)
    return RunSettings(
        path,
        values.get("temp0", _USUAL_TEMPERATURE) if values.get("ntt") and not is_heating else None,
        atoms=int(atoms[1]) if atoms else None,
        state=f"{values.get('clambda', 0):g}" if values.get("icfe") else None,
        acting=acting + ["a changing temperature"] * is_heating,
        unknown=[] if set(acting) - {RESTRAINT_FILE, PLUMED} else unknown,  # they would be those of what is named
        distorting=[name for name, is_set in weak.items() if is_set],
        restraints=restraints,
        system={key: f"{values[key]:g}" for key in _SYSTEM.split() if key in values}
        | {"restraints": ", ".join(restraints) or "none"},
    )


def _number(word: str) -> float:
    try:
        return float(word.lower().replace("d", "e"))
    except ValueError:
        return 1.0
