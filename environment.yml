# From the root of the checkout:
#   conda env create -f environment.yml && conda activate se-lite && se-lite lab
name: se-lite
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15
  - pip
  - pip:
      # pyproject.toml holds the one list of dependencies and their bounds.
      - --editable .
