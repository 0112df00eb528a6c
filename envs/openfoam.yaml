# The flow solves of the wake: needed only to regenerate its snapshots.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - openfoam=2412
