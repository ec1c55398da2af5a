"""From a sequence as people write it to residue names. What could mean another molecule is refused."""

from __future__ import annotations

import re

from xtram_systems.chemistry import AMINO_ACIDS, OTHER_AMINO_ACIDS, VARIANTS, parent_of
from xtram_systems.errors import BuildError
from xtram_systems.molecules._changes import Changes

_MAX_RESIDUES = 500  # no longer chain would fold from an extended start
# What may stand before the first residue and after the last. A free end is nothing.
_HEADS = {"ACE": "ACE", "AC": "ACE", "ACETYL": "ACE", "CH3CO": "ACE", "H": "", "H2N": "", "NH2": "", "NH3+": ""}
_TAILS = {"NME": "NME", "NMA": "NME", "NHME": "NME", "NHCH3": "NME", "NH2": "NH2", "NHE": "NH2", "CONH2": "NH2"}
_TAILS |= {"AMIDE": "NH2", "OH": "", "COOH": "", "COO": ""}
_OTHER_ENDS = {"FOR", "FORMYL", "BOC", "FMOC", "CBZ", "TFA", "MYR", "PALM", "FITC", "FAM", "PEG", "OME", "OET", "AMC"}
_BY_LETTER = "For the amino acids of those letters, put hyphens between them."


def residue_names(sequence: str, changes: Changes) -> list[str]:
    """From one-letter codes, or from names apart by hyphens or blanks. A protonation state keeps Amber's name."""
    words = [word for word in re.split(r"[-‐‑–—−\s,]+", sequence) if word]
    if len(words) < 2:  # which is letters, even if it spells a name
        return _checked(_by_letters("".join(words), sequence))
    is_in_blocks = not re.search(r"[-‐‑–—−]", sequence) and max(map(len, words)) > 4
    head = [] if is_in_blocks and words[0].upper() != "ACE" else _head(words)
    tail = [] if is_in_blocks and words[-1].upper() not in ("NME", "NH2") else _end(words[-1], _TAILS)
    body = words[len(head) : len(words) - len(tail)]
    named = [_named(word, is_in_blocks) for word in body]
    if any(named) and (plain := [word for word, name in zip(body, named, strict=True) if not name]):
        raise BuildError(
            f"The sequence has {plain[0].upper()}, which is none of the 20 amino acids, ACE, NME or NH2. Beside "
            "residues that have three letters, all must."
        )
    names = []
    for word, name in zip(body, named, strict=True):
        names += [name] if name else _by_letters(word, sequence)
        if not name and len(word) == 3 and not is_in_blocks and _is_a_modified_residue(word.upper()):
            changes.warnings.append(f"{word} was built as {'-'.join(names[-3:])}, and not as the residue of that name.")
    return _checked([name for name in (*head, *names, *tail) if name])


def _head(words: list[str]) -> list[str]:
    """H is a free amine in H-Ala-Gly-OH and in H-AG-OH, and histidine in H-A-G."""
    if words[0].upper() == "H" and len(words[1]) == 1:
        if words[-1].upper() in _TAILS:
            raise BuildError("The H that begins the sequence could be histidine or a free amine. Write three letters.")
        return []
    return _end(words[0], _HEADS)


def _end(word: str, known: dict[str, str]) -> list[str]:
    return [known[word.upper()]] if word.upper() in known else []


def _named(word: str, is_in_blocks: bool) -> str | None:
    """None for a word of one-letter codes."""
    name = word.upper()
    if name in ("ACE", "NME", "NH2") or (not is_in_blocks and name in ("NMA", "NHE", "NHME")):
        raise BuildError(f"In a sequence, ACE can only come first, and NME or NH2 only last. This one has {word}.")
    if is_in_blocks and name not in AMINO_ACIDS.values():
        return None
    if name in OTHER_AMINO_ACIDS or name in _OTHER_ENDS or (name[0] == "D" and name[1:] in AMINO_ACIDS.values()):
        kind = OTHER_AMINO_ACIDS.get(name, "D")
        what = "an end group" if name in _OTHER_ENDS else f"a {kind} amino acid".replace("a N", "an N")
        raise BuildError(f"The sequence has {word}, {what}. Only the 20 L amino acids can be built. {_BY_LETTER}")
    if VARIANTS.get(name) == "CYX":
        raise BuildError(f"The sequence has {word}, half of a disulfide, which needs a structure to tell its partner.")
    if parent_of(name) not in AMINO_ACIDS.values():
        return None
    if word not in (name, name.lower(), name.capitalize()):
        raise BuildError(f"{word} in the sequence mixes letter cases. Only L amino acids can be built.")
    return VARIANTS.get(name) or VARIANTS.get(name[1:]) or parent_of(name)


def _by_letters(word: str, sequence: str) -> list[str]:
    if word != word.upper() and sequence != sequence.lower():
        raise BuildError(
            f"{word} in the sequence mixes letter cases, where a small letter often means a D amino acid. Only L amino "
            "acids can be built."
        )
    if wrong := [letter for letter in word.upper() if letter not in AMINO_ACIDS]:
        raise BuildError(f"The sequence has the letter {wrong[0]} in {word[:20]}, which is none of the 20 amino acids.")
    return [AMINO_ACIDS[letter] for letter in word.upper()]


def _is_a_modified_residue(name: str) -> bool:
    """Of the many that are too rare to be taken for granted."""
    from pdbfixer.pdbfixer import substitutions

    return name in substitutions


def _checked(names: list[str]) -> list[str]:
    if not 2 <= len(names) <= _MAX_RESIDUES:
        raise BuildError(f"A sequence has from 2 to {_MAX_RESIDUES} residues, caps included, not {len(names)}.")
    return names
