# Meshing and flow solves: needed only to regenerate the snapshots.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - charset-normalizer=3.5.2
  - h5py=3.16.0
  - numpy=2.4.6
  - scipy=1.17.1
  - python-gmsh=4.15.2
  - su2=8.5.0
  - pip
  - pip:
      - llvmlite==0.50.0
      - numba==0.68.1
