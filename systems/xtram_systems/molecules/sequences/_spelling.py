"""From a sequence as people write it to its residues. What could mean another molecule is refused."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from xtram_systems.chemistry import AMINO_ACIDS, D_FORMS, N_METHYL_FORMS, OTHER_AMINO_ACIDS, VARIANTS, parent_of
from xtram_systems.errors import BuildError
from xtram_systems.molecules._changes import Changes

_MAX_RESIDUES = 500  # no longer chain would fold from an extended start
_SMALLEST_RING = 4  # residues. A smaller one closes only with cis peptide bonds
# What may stand before the first residue and after the last. A free end is nothing.
_HEADS = {"ACE": "ACE", "AC": "ACE", "ACETYL": "ACE", "CH3CO": "ACE", "H": "", "H2N": "", "NH2": "", "NH3+": ""}
_TAILS = {"NME": "NME", "NMA": "NME", "NHME": "NME", "NHCH3": "NME", "NH2": "NH2", "NHE": "NH2", "CONH2": "NH2"}
_TAILS |= {"AMIDE": "NH2", "OH": "", "COOH": "", "COO": ""}
_OTHER_ENDS = {"FOR", "FORMYL", "BOC", "FMOC", "CBZ", "TFA", "MYR", "PALM", "FITC", "FAM", "PEG", "OME", "OET", "AMC"}
_BY_LETTER = "For the amino acids of those letters, put hyphens between them."
_HYPHEN = "[-‐‑–—−]"
_RING = re.compile(rf"\s*(?:(?i:cyclo)|c(?!\(\d))\s*{_HYPHEN}?\s*[(\[](.*)[)\]]\s*", re.DOTALL)
_METHYL = "\N{DEGREE SIGN}"  # stands for every way to write N-methyl, in front of its residue
_METHYL_PREFIX = re.compile(
    rf"(?:\((?i:N{_HYPHEN}?Me)\)|N\(Me\)|(?<![A-Za-z])(?:N{_HYPHEN}?Me|Me(?=[A-Z]\w\w|{_HYPHEN}D))){_HYPHEN}?(?=[A-Za-z])"
)
_BRIDGE = r"(?:\((\d+)\))?"


@dataclass(frozen=True)
class Monomer:
    """``name`` is that of the L amino acid that it is made from. A protonation state keeps Amber's name.

    Aib ``is_alpha_methylated`` alanine. Cysteines with the same ``bridge`` form a disulfide.
    """

    name: str
    is_d: bool = False
    is_n_methylated: bool = False
    is_alpha_methylated: bool = False
    bridge: str | None = None

    @property
    def is_methylated(self) -> bool:
        return self.is_n_methylated or self.is_alpha_methylated


@dataclass(frozen=True)
class Spelling:
    """``disulfides`` are pairs of places in ``monomers``."""

    monomers: list[Monomer]
    is_ring: bool
    disulfides: list[list[int]]

    @property
    def is_methylated(self) -> bool:
        """Protein force fields have no parameters for these residues."""
        return any(one.is_methylated for one in self.monomers)


_NAMED = {code: Monomer(name, is_d=True) for name, code in D_FORMS.items()}
_NAMED |= {code: Monomer(name, is_n_methylated=True) for name, code in N_METHYL_FORMS.items()}
_NAMED |= {"AIB": Monomer("ALA", is_alpha_methylated=True)}


def spelt(sequence: str, changes: Changes | None = None) -> Spelling:
    """From one-letter codes, or from names apart by hyphens or blanks, and perhaps within ``cyclo( )``."""
    ring = _RING.fullmatch(sequence)
    text = _METHYL_PREFIX.sub(_METHYL, ring[1] if ring else sequence)
    words = [word for word in re.split(rf"(?:{_HYPHEN}|[\s,])+", text) if word]
    if len(words) < 2:  # which is letters, even if it spells a name
        monomers = _by_letters("".join(words), is_among_capitals=text != text.lower())
    else:
        is_in_blocks = not re.search(_HYPHEN, text) and max(map(len, words)) > 4
        head = [] if ring or (is_in_blocks and words[0].upper() != "ACE") else _head(words)
        tail = [] if ring or (is_in_blocks and words[-1].upper() not in ("NME", "NH2")) else _end(words[-1], _TAILS)
        body = _body(words[len(head) : len(words) - len(tail)], is_in_blocks, changes or Changes())
        monomers = [one for one in (*map(Monomer, head), *body, *map(Monomer, tail)) if one.name]
    _check(monomers, is_ring=bool(ring))
    return Spelling(monomers, bool(ring), _disulfides(monomers))


def _head(words: list[str]) -> list[str]:
    """H is a free amine in H-Ala-Gly-OH and in H-AG-OH, and histidine in H-A-G."""
    if words[0].upper() == "H" and len(_with_hands_joined(words[1:])[0]) == 1:
        if words[-1].upper() in _TAILS:
            raise BuildError("The H that begins the sequence could be histidine or a free amine. Write three letters.")
        return []
    return _end(words[0], _HEADS)


def _end(word: str, known: dict[str, str]) -> list[str]:
    return [known[word.upper()]] if word.upper() in known else []


def _body(words: list[str], is_in_blocks: bool, changes: Changes) -> list[Monomer]:
    words = words if is_in_blocks else _with_hands_joined(words)
    named = [_named(word, is_in_blocks) for word in words]
    if any(named) and (plain := [word for word, one in zip(words, named, strict=True) if not one]):
        raise BuildError(
            f"The sequence has {plain[0].upper()}, which is none of the 20 amino acids, ACE, NME or NH2. Beside "
            "residues that have three letters, all must."
        )
    if any(named):
        return [one for one in named if one]
    monomers, has_capitals = [], "".join(words) != "".join(words).lower()
    for word in words:
        is_like_a_name = len(word) == 3 and word.isalpha() and not is_in_blocks
        if (is_like_a_name and word.istitle()) or (has_capitals and word.islower() and sum(map(str.isalpha, word)) > 1):
            raise BuildError(
                f"{word} in the sequence is no residue that can be built, and its letter case leaves open which of its "
                f"letters are D amino acids. {_BY_LETTER}"
            )
        monomers += _by_letters(word, is_among_capitals=has_capitals)
        if is_like_a_name and _is_a_modified_residue(word.upper()):
            built = "-".join(one.name for one in monomers[-3:])
            changes.warnings.append(f"{word} was built as {built}, and not as the residue of that name.")
    return monomers


def _with_hands_joined(words: list[str]) -> list[str]:
    """D-Ala and L-Ala become one word each. Elsewhere those letters are aspartate and leucine."""
    joined: list[str] = []
    for word in words:
        is_a_name = parent_of(re.sub(rf"^{_METHYL}|\(\d+\)$", "", word)) in AMINO_ACIDS.values()
        if is_a_name and joined and joined[-1].lstrip(_METHYL).upper() in ("D", "L"):
            hand = joined.pop()
            word = _METHYL * (_METHYL in hand + word) + "D" * (hand[-1] in "Dd") + word.lstrip(_METHYL)
        joined.append(word)
    return joined


def _named(word: str, is_in_blocks: bool) -> Monomer | None:
    """None for a word of one-letter codes."""
    parts = re.fullmatch(rf"({_METHYL}?)(.*?){_BRIDGE}", word)
    assert parts is not None
    methyl, bare, bridge = parts.groups()
    name = bare.upper()
    if name in ("ACE", "NME", "NH2") or (not is_in_blocks and name in ("NMA", "NHE", "NHME")):
        raise BuildError(
            f"In a sequence, ACE can only come first, NME or NH2 only last, and none of them in a ring. This one has "
            f"{bare}."
        )
    if is_in_blocks and name not in AMINO_ACIDS.values():
        return None
    if name in _NAMED:
        found = _NAMED[name]
    elif name in OTHER_AMINO_ACIDS or name in _OTHER_ENDS:
        what = "an end group" if name in _OTHER_ENDS else "a non-standard amino acid"
        raise BuildError(f"The sequence has {bare}, {what}. Give such a peptide as smiles. {_BY_LETTER}")
    elif name[:1] == "D" and (inner := _amino_acid(bare[1:])):
        found = replace(inner, is_d=inner.name != "GLY")
    elif plain := _amino_acid(bare):
        found = plain
    else:
        return None
    return replace(found, is_n_methylated=found.is_n_methylated or bool(methyl), bridge=bridge or found.bridge)


def _amino_acid(word: str) -> Monomer | None:
    name = word.upper()
    if parent_of(name) not in AMINO_ACIDS.values():
        return None
    if word not in (name, name.lower(), name.capitalize()):
        raise BuildError(f"{word} in the sequence mixes letter cases. Write a D amino acid like D-Ala or DAL.")
    variant = VARIANTS.get(name) or VARIANTS.get(name[1:])
    return Monomer("CYS", bridge="") if variant == "CYX" else Monomer(variant or parent_of(name))


def _by_letters(word: str, *, is_among_capitals: bool) -> list[Monomer]:
    monomers = []
    for methyl, letter, bridge in re.findall(rf"({_METHYL}?)(.){_BRIDGE}", word):
        if letter.upper() not in AMINO_ACIDS:
            raise BuildError(
                f"The sequence has the letter {letter.upper()} in {word[:20]}, which is none of the 20 amino acids."
            )
        name = AMINO_ACIDS[letter.upper()]
        is_d = letter.islower() and is_among_capitals and name != "GLY"
        monomers.append(Monomer(name, is_d, bool(methyl), bridge=bridge or None))
    return monomers


def _is_a_modified_residue(name: str) -> bool:
    """Of the many that are too rare to be taken for granted."""
    from pdbfixer.pdbfixer import substitutions

    return name in substitutions


def _check(monomers: list[Monomer], *, is_ring: bool) -> None:
    if not 2 <= len(monomers) <= _MAX_RESIDUES:
        raise BuildError(f"A sequence has from 2 to {_MAX_RESIDUES} residues, caps included, not {len(monomers)}.")
    if is_ring and len(monomers) < _SMALLEST_RING:
        raise BuildError(f"A ring of {len(monomers)} residues cannot have trans peptide bonds. Give it as smiles.")
    for number, one in enumerate(monomers, start=1):
        if one.is_n_methylated and one.name == "PRO":
            raise BuildError(f"Residue {number} is proline, whose nitrogen has no hydrogen for a methyl to replace.")
        if one.bridge is not None and one.name != "CYS":
            raise BuildError(f"Residue {number} is {one.name}, and only a cysteine can have a disulfide's number.")


def _disulfides(monomers: list[Monomer]) -> list[list[int]]:
    halves = defaultdict(list)
    for index, one in enumerate(monomers):
        if one.bridge is not None:
            halves[one.bridge].append(index)
    for bridge, places in halves.items():
        if len(places) != 2:
            raise BuildError(
                f"A disulfide joins two cysteines, and the sequence has {len(places)} that are marked "
                f"{f'({bridge})' if bridge else 'CYX'}. Give each pair a number, as in C(1)C(2)AAC(1)AAC(2)."
            )
    return list(halves.values())
