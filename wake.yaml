# Vortex shedding behind a square; see docs/wake.md. config.yaml explains every setting.

snapshots:
  table: resources/wake/runs.csv  # the steps of 5 training and 2 test runs, over the inflow's speed

output: results/wake
forces: {length: 1, angle: 0, speed: speed}
