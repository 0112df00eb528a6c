# Laid over config.yaml by `make paper-constants`: the paper's values where the study has others.
# The paper gives no xi and no coordinates of its vertices, so those stay.
output: results/ls89-paper-constants
greedy:
  tol_pod: 5.0e-3
rom:
  r_min: 0.7
