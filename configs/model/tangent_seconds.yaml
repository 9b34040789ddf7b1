# The tangent space of each second of the window, with a Bayesian read-out whose prior is the pool's.
_target_: mi_deep.training.tangent_seconds.TangentSeconds
