# All of xtram, with what small molecules need. In this folder: micromamba create -f environment.yml
# conda and mamba take it too, as `conda env create -f environment.yml`.
name: xtram
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - openff-forcefields>=2024.09
  - openff-interchange-base>=0.4
  - openff-nagl-base>=0.5.3
  - openff-nagl-models>=2025.9
  - openff-toolkit-base>=0.16
  - openmm>=8.4
  - rdkit>=2025.3
  - pip
  - pip:
      - .
