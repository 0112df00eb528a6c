# Laid over config.yaml by `make paper-constants`: the paper's values where the study has tuned ones.
# The paper gives no xi and no coordinates of its vertices. Here xi has its default, and the vertices stay.
output: results/ls89-paper-constants
objective:
  xi: 1.0e-4
greedy:
  tol_pod: 5.0e-3
rom:
  r_min: 0.7
