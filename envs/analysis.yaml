# Every rule but the meshing and the flow solves. A test holds these versions to those of uv.lock.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - charset-normalizer==3.5.2
      - h5py==3.16.0
      - jinja2==3.1.6
      - llvmlite==0.50.0
      - matplotlib==3.11.2
      - meshio==5.3.5
      - modepy==2026.1
      - netcdf4==1.7.6
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pillow==13.0.0
      - pyamg==5.4.1
      - pydantic==2.14.4
      - pythoncdt==2.0.2
      - scipy==1.17.1
      - tqdm==4.70.2
      - xarray==2026.9.0
