# The LS89 study. Input paths are relative to this file. docs/configuration.md has the rules that they share.

snapshots:
  table: resources/ls89/runs.csv  # 66 training and 20 test runs, over the pitch H and the exit Mach number Ma
  mesh: null                      # needed only where the files carry no mesh, as SU2's restarts do not
  periodic: [[bottom, top]]       # pairs of boundaries that are translates of one another
  parameters: null                # the table's columns to use; null takes the numeric ones
  fields: null                    # the fields to predict; null takes all

output: results/ls89              # the run's folder, relative to the working directory
method: paper                     # one layer, and periodic sides that only slide along themselves
sensor: Mach                      # the field that the distributed target aligns
sensor_mesh: null                 # null keeps the sensor on the HF mesh; n samples it on the polytope, n cells an edge
gamma: 1.4                        # the ratio of specific heats, for Mach, Pressure and Entropy
batch: null                       # registrations a job; null is one in the first sweep and up to 40 in later ones
seed: 0                           # of the R-squared filter's split, and of the tuning's

polytope:
  vertices:                       # each moves to the nearest node; boundary ends and periodic images are added
    blade: &blade [[0, 0], [0.095, 0.15], [0.307, 0.105], [0.643, -0.896], [0.618, -0.9], [0.367, -0.372]]
    bottom: &bottom [[0.2, -0.508], [0.55, -1.132], [0.85, -1.627]]  # tuned: none where the shock crosses
  interior: []                    # further vertices, inside the polytope
  degree: 10                      # kappa, of Psi and of the displacements
  length: null                    # the unit of length; null takes the period

psi:
  delta: 1.0e-6                   # how far Psi's boundary points may lie from the true boundary
  epsilon: 0.1                    # the Jacobian below which f_jac grows
  c_exp: 0.0025                   # the width of that barrier

landmarks:                        # the point-set target
  - type: shock                   # where Mach falls through 1 ...
    boundary: blade               # ... on the suction side, short of the trailing edge's own supersonic pockets
    along: [[0, 0], [0.307, 0.105], [0.626, -0.825]]
  - type: peaks                   # where the wakes cross the lower boundary
    boundary: bottom
    field: Entropy
    count: 3                      # the first three ...
    threshold: 0.3                # ... of those above 30% of the highest

objective:
  xi: 1.0e-5                      # the weight of the penalties; tuned
  distributed: true               # align the sensor to the template space
  landmark_weight: 1              # the weight of the point-set target
  jacobian_penalty: false         # f_jac
  mesh_penalty: true              # f_msh
  smoothness_penalty: true        # the H2 seminorm
  epsilon: 0.1                    # the Jacobian below which f_jac grows
  c_exp: 0.0025                   # the width of that barrier
  kappa_msh: 10                   # the loss of a cell's quality above which f_msh grows

solver:
  iterations: 500                 # the most L-BFGS iterations of one registration
  tolerance: 1.0e-4               # stop when five iterations gain less than this fraction
  c_inf: null                     # the constant of the box constraints; null leaves them out

greedy:
  templates: []                   # parameter values of the first templates; none is the centroid
  n_max: 6                        # at most n_max - 1 templates
  tol: 1.0e-4                     # stop when every snapshot's target is below this
  tol_pod: 5.0e-3                 # the share of the maps' energy that POD may drop; the paper's, which tuning confirms

maps:
  kernel: null                    # the RBF of the map coefficients; null takes the best in cross-validation
  r_min: 0.7                      # drop the modes whose R-squared is not above this

rom:
  kernel: null                    # the RBF of the solution coefficients; null takes the best in cross-validation
  modes: null                     # how many modes; null keeps all but the negligible ones
  r_min: null                     # no R-squared filter, as in the linear ROM (the paper has 0.7 in both)
  refinement: 1                   # how often the mesh of the mapped fields is refined

tuning:                           # `make tune` scores every combination on held-out training snapshots
  splits: 2                       # how many held-out sets
  grid:                           # the values to try
    rom.r_min: [null, 0.7]
    objective.xi: [1.0e-4, 1.0e-5, 1.0e-6]
    greedy.tol_pod: [5.0e-3, 5.0e-4]
    polytope.vertices:
      - {blade: *blade, bottom: *bottom}
      - {blade: *blade, bottom: [[0.2, -0.508], [0.45, -0.875], [0.72, -1.516]]}

ls89:                             # `make snapshots` meshes and solves these
  pitch: [0.95, 1.05]             # the range of H
  mach: [0.9, 0.95]               # the range of Ma
  grid: [11, 6]                   # the training grid
  tests: 20                       # random test parameters ...
  seed: 89                        # ... and their seed
  coarsening: 1                   # a factor on all edge lengths of the mesh
  residual: -11.5                 # log10 of the density residual that a solve must reach
  iterations: 4000                # a solve that needs more fails
