# conda env create -f environment.yml && conda activate eqpot && snakemake
name: eqpot
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - numpy>=2.0
  - scipy>=1.15
  - mpmath>=1.3
  - matplotlib-base>=3.9
  - pandas>=2.2.2
  - h5py>=3.11
  - pip
  # conda-forge has no Snakemake. pip brings it, with eqpot itself.
  - pip:
      - -e .
