"""Twenty approved drugs through the conformers template, each for five minutes at most. This needs OpenFF.

With two seeds, it also counts how often independent repeats differ by more than their intervals allow.
"""

import argparse
import json
import re
import subprocess
import sys
import time
from pathlib import Path

from rdkit import Chem
from rdkit.Chem import rdMolDescriptors

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the folder support

from support.output import print_table
from xtram_workflows import compare, init, status

DRUGS = {
    "aspirin": "CC(=O)Oc1ccccc1C(=O)O",
    "atenolol": "CC(C)NC[C@H](O)COc1ccc(CC(N)=O)cc1",
    "captopril": "C[C@H](CS)C(=O)N1CCC[C@H]1C(=O)O",
    "chloramphenicol": "O=C(N[C@H](CO)[C@H](O)c1ccc(cc1)[N+](=O)[O-])C(Cl)Cl",
    "diazepam": "CN1c2ccc(Cl)cc2C(=NCC1=O)c1ccccc1",
    "diclofenac": "[O-]C(=O)Cc1ccccc1Nc1c(Cl)cccc1Cl",
    "diphenhydramine": "CN(C)CCOC(c1ccccc1)c1ccccc1",
    "fluoxetine": "C[NH2+]CC[C@H](Oc1ccc(cc1)C(F)(F)F)c1ccccc1",
    "gemfibrozil": "Cc1ccc(C)c(OCCCC(C)(C)C(=O)O)c1",
    "haloperidol": "O=C(CCCN1CCC(O)(CC1)c1ccc(Cl)cc1)c1ccc(F)cc1",
    "ibuprofen": "CC(C)Cc1ccc(cc1)[C@H](C)C(=O)O",
    "imatinib": "Cc1ccc(NC(=O)c2ccc(CN3CCN(C)CC3)cc2)cc1Nc1nccc(n1)-c1cccnc1",
    "lidocaine": "CCN(CC)CC(=O)Nc1c(C)cccc1C",
    "naproxen": "COc1ccc2cc(ccc2c1)[C@H](C)C(=O)[O-]",
    "paracetamol": "CC(=O)Nc1ccc(O)cc1",
    "propranolol": "CC(C)[NH2+]C[C@H](O)COc1cccc2ccccc12",
    "sumatriptan": "CNS(=O)(=O)Cc1ccc2[nH]cc(CCN(C)C)c2c1",
    "tolbutamide": "CCCCNC(=O)NS(=O)(=O)c1ccc(C)cc1",
    "trimethoprim": "COc1cc(Cc2cnc(N)nc2N)cc(OC)c1OC",
    "venlafaxine": "COc1ccc(cc1)[C@@H](CN(C)C)C1(O)CCCCC1",
}
WALL_TIME = 295  # seconds, which leave five to start and to stop


def xtram(*arguments):
    command = [Path(sys.executable).with_name("xtram"), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.stdout if done.returncode == 0 else sys.exit(done.stderr)


def measured(name, seed, out):
    """The run, from the command line, and what came of it. One that is there already is not repeated."""
    folder, record = out / f"{name}-{seed}", out / f"{name}-{seed}.json"
    if not record.exists():
        study = init("conformers", out / f"{name}-{seed}.toml")
        text = re.sub(r'smiles = ".*?"', lambda _: f"smiles = '{DRUGS[name]}'", study.read_text())
        study.write_text(text.replace("seed = 1", f"seed = {seed}") + f'wall_time = "{WALL_TIME} s"\n')
        start = time.perf_counter()
        xtram("run", study, "--out", folder)
        seconds = time.perf_counter() - start
        record.write_text(json.dumps({"seconds": seconds} | json.loads(xtram("analyze", folder, "--json"))))
    return json.loads(record.read_text())


def row(name, seed, out):
    found, state, molecule = measured(name, seed, out), status(out / f"{name}-{seed}"), Chem.MolFromSmiles(DRUGS[name])
    codes = dict.fromkeys(one["code"] for one in found["verdict"]["findings"])
    return [
        name,
        state.built["atoms"],
        rdMolDescriptors.CalcNumRotatableBonds(molecule),
        Chem.GetFormalCharge(molecule),
        len(state.temperatures),
        f"{found['frames'] * float(found['frame_interval'].split()[0]) / 1000:.0f}",
        f"{found['seconds']:.0f}",
        f"{found['precision']['half_width']:.3f}",
        " ".join([found["verdict"]["status"], *codes]),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(DRUGS), help="by default all")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--out", type=Path, default=Path("drugs"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    header = ["Drug", "Atoms", "Rotatable bonds", "Charge", "Ensembles", "ns", "Seconds", "±", "Verdict"]
    print("| " + " | ".join(header) + " |\n" + "| --- " * len(header) + "|")
    for seed in options.seeds:
        for name in options.names:
            print("| " + " | ".join(map(str, row(name, seed, options.out))) + " |", flush=True)
    if len(options.seeds) > 1:
        pairs = {name: compare([options.out / f"{name}-{seed}" for seed in options.seeds]) for name in options.names}
        tables = {name: one.to_frame() for name, one in pairs.items() if one.verdict.status == "ok"}
        rows = [(name, len(one), int(((one.low > 0) | (one.high < 0)).sum())) for name, one in tables.items()]
        print()
        total = ("all", *(sum(one[column] for one in rows) for column in (1, 2)))
        print_table(["Drug", "States", "Differences whose interval misses 0"], [*rows, total])


if __name__ == "__main__":
    main()
