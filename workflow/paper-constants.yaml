# Laid over config.yaml by `make paper-constants`: the paper's method, with its values where the study has others.
# The paper gives no xi and no coordinates of its vertices, so those are ours.
output: results/ls89-paper-constants
method: paper
batch: null
objective:
  xi: 1.0e-5
  background: 0
greedy:
  n_max: 6
  tol_pod: 5.0e-3
paper:
  compare: false
