# The LS89 study. Input paths are relative to this file. docs/usage.md has the rules that they share.

snapshots:
  table: resources/ls89/runs.csv  # 66 training and 20 test runs, over the pitch H and the exit Mach number Ma
  mesh: null                      # needed only where the files carry no mesh, as SU2's restarts do not
  times: null                     # all, a list, or {start:, stop:, every:} add the parameter `time`; null takes the last
  clocks: true                    # runs in time are registered in time where that helps, and forecast if they settle
  periodic: [[bottom, top]]       # pairs of boundaries that are translates or rotations of one another
  shape: []                       # boundaries whose form is an input, with or without columns of parameters
  parameters: null                # the table's columns to use; null takes the numeric ones
  fields: null                    # the fields to predict; null takes all
  regions: []                     # the regions, zones or blocks to model; by default all
  axisymmetric: null              # about the x axis; null asks the files, and then the mass balance
  operating_pressure: null        # what a gauge pressure lacks; null asks the files, and then the gas law
  outputs: []                     # columns of results, such as CL: predicted, and no parameters
  scales: {}                      # linear or log for some parameters; the others get the likelier one
  bounds: {}                      # [least, most] for some fields; the others get what their values show
  walls: null                     # the boundaries that are walls; null takes the files' own, or asks the flow
  trust: []                       # the files of suspect snapshots that are right, and stay in the model

output: results/ls89              # the run's folder, relative to the working directory
method: auto                      # or paper, which also changes the defaults of the settings that are commented out
sensor: Mach                      # the field that the distributed target aligns; null picks one
sensor_mesh: null                 # null keeps the sensor on the HF mesh; n passes it through the polytope, n cells an edge
gamma: 1.4                        # the ratio of specific heats, for Mach, Pressure and Entropy
batch: 1                          # registrations a job; null shares them among the cores of one machine
seed: 0                           # of the R-squared filter's split, and of the tuning's

polytope:
  vertices:                       # each moves to the nearest node; boundary ends and periodic images are added
    blade: [[0, 0], [0.095, 0.15], [0.307, 0.105], [0.643, -0.896], [0.618, -0.9], [0.367, -0.372]]
    bottom: [[0.2, -0.508], [0.55, -1.132], [0.85, -1.627]]  # none where the shock crosses
  interior: []                    # further vertices, inside the polytope
  fixed: true                     # just these; false would add whatever else the boundary needs
  seams: free                     # points may cross the periodic sides; pinned lets them only slide
  layers: 1                       # how many maps are composed
  degree: 10                      # kappa of Psi
  # map_degree: 6                 # kappa of the displacements
  length: null                    # the unit of length; null takes the period

psi:
  delta: 1.0e-6                   # how far Psi's boundary points may lie from the true boundary
  epsilon: 0.1                    # the Jacobian below which f_jac grows
  c_exp: 0.0025                   # the width of that barrier
  # continuity: 0.03              # the weight of the jumps of Psi's gradient between elements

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
  xi: 3.0e-5                      # the weight of the penalties; null scales it to the target
  distributed: true               # align the sensor to the template space
  landmark_weight: 1              # the weight of the point-set target
  # jacobian_penalty: true        # f_jac
  # mesh_penalty: false           # f_msh
  # wall_penalty: true            # f_wall, for compositional maps of a boundary layer
  smoothness_penalty: true        # the H2 seminorm
  # epsilon: 0.3                  # the Jacobian below which f_jac grows
  # c_exp: 0.02                   # the width of that barrier
  kappa_msh: 10                   # the loss of a cell's quality above which f_msh grows
  # order: 2                      # the sensor is interpolated by quadratics, or with 1 linearly
  points: 2000                    # how many HF nodes are quadrature points; f_msh takes all
  # node_weight: 1                # the weight of the misfit summed node by node, beside the one summed by area
  background: 0                   # the template space holds the polynomials in x and y up to this degree

solver:
  iterations: 500                 # the most L-BFGS iterations of one registration
  # tolerance: 1.0e-3             # stop when five iterations gain less than this fraction
  c_inf: null                     # the constant of the box constraints; null leaves them out

greedy:
  templates: []                   # parameter values of the first templates; none is the centroid
  n_max: 2                        # at most n_max - 1 templates, and so sweeps
  # tol: 0                        # stop when every snapshot's target is below this
  tol_pod: 1.0e-3                 # the share of the maps' energy that POD may drop

joint:                            # the alignment of all snapshots at once
  degree: 3                       # of the maps, as polynomials in the parameters; 0 skips the step
  trend: null                     # polynomial or kriging; null takes kriging for flows in 2D, or over many parameters
  start: null                     # flows start from the identity, or from a sweep; null takes a sweep if there are landmarks
  xi: 2.0e-3                      # the weight of its penalties
  iterations: 50                  # the most L-BFGS iterations

maps:
  kind: auto                      # or compositional, or flow; vertices or layers of the polytope rule flows out
  layers: null                    # the steps of a flow; null takes 5
  functions: 100                  # how many smooth functions span each component of a flow's velocity
  kernel: null                    # an RBF, or kriging, for the maps; null takes the best in cross-validation
  # r_min: null                   # drop the modes whose R-squared is not above this; null keeps all

rom:
  kernel: null                    # likewise for the mapped fields; null takes the best in cross-validation
  modes: 14                       # null keeps all but negligible ones; here later ones hold the solver's noise
  # r_min: null                   # the R-squared filter of the solution coefficients
  refinement: null                # how often the mesh of the mapped fields is refined; null is once, as a rule
  # order: 2                      # fields pass between the meshes by quadratic interpolation, or with 1 by linear
  standing: false                 # true lets a part of the fields stay with the mesh; null tries both in space
  local: null                     # true registers neighbours to each other too, for where one frame does not serve
  blend: true                     # the linear ROM takes over where registration does not help
  fall_back: false                # true lets it take over everywhere; null tries both

forces:                           # reference values, each a number or a parameter's name; see docs/quantities.md
  length: null                    # such as the chord; with the angle, it asks for the coefficients of each wall
  angle: null                     # of the free stream, in degrees from the x axis towards y, or in 3D towards z
  area: null                      # the reference area, which coefficients need in 3D
  sideslip: null                  # in 3D, the free stream's angle out of the x-z plane; it asks for CSF, CMx and CMz too
  origin: [0, 0]                  # the point that moments are taken about, in 3D with its z
  pressure: null                  # the ambient pressure; null reads it off a pressure coefficient, if there is one
  dynamic_pressure: null          # likewise; or else give ...
  density: null                   # ... the density ...
  speed: null                     # ... and the speed, ...
  mach: null                      # ... or the Mach number, with the pressure
  viscosity: null                 # at the walls, for friction where the fields hold no wall shear; 0 says inviscid
  reynolds: null                  # or else the viscosity is density speed length / reynolds

paper:                            # the paper's method on the same vertices and landmarks, for errors.paper
  compare: true                   # whether to fit it too
  xi: 1.0e-5                      # its xi, for which the paper gives no value

tuning:                           # `make tune` searches as if no setting were given
  grid: {}                        # or it ranks every combination of the values here, such as objective.xi: [1, 2]
  splits: 2                       # on this many held-out sets

ls89:                             # `make snapshots` meshes and solves these
  pitch: [0.95, 1.05]             # the range of H
  mach: [0.9, 0.95]               # the range of Ma
  grid: [11, 6]                   # the training grid
  tests: 20                       # random test parameters ...
  seed: 89                        # ... and their seed
  coarsening: 1                   # a factor on all edge lengths of the mesh
  residual: -11.5                 # log10 of the density residual that a solve must reach
  iterations: 4000                # a solve that needs more fails

quantities: {}                    # your own, such as {peak: {field: Mach, max: blade}}; see docs/quantities.md
simulate: null                    # the rule `adapt` runs your solver; see docs/optimisation.md

wing:                             # `make wing-snapshots` meshes and solves this section of wing.yaml; here are its defaults
  mach: [0.8, 0.9]                # the range of the free stream's Mach number
  angle: [2, 4]                   # the range of the angle of attack, in degrees
  grid: [5, 3]                    # the other keys are as in ls89
  tests: 4
  seed: 138
  coarsening: 1
  residual: -8.5
  iterations: 400

wake:                             # `make wake-snapshots` solves this section of wake.yaml; here are its defaults
  speed: [0.8, 1.2]               # the range of the inflow's speed
  runs: 5                         # for training, evenly spaced
  tests: 2                        # runs at random speeds
  seed: 7
  duration: 40                    # the time at which a run ends
  coarsening: 1

experiment:                       # `make experiment` solves the LS89 set-up at H = 1, and compares it with measurements
  mach: null                      # their isentropic exit Mach number
  measurements: null              # their file; docs/ls89.md has its form

animation:                        # the rule `animation` draws both ROMs as one parameter crosses its range
  parameter: null                 # null takes time, or else the one that moves the features most
  field: null                     # null shows the sensor
  at: {}                          # the other parameters' values, which choose a run; by default their middle
