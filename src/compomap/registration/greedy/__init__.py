"""The paper's Algorithm 1: each snapshot is registered to a space of templates."""
