"""How wrong a model is: on the folds, on test snapshots, and by its own estimate."""
