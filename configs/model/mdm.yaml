# The nearest Riemannian class mean.
_target_: mi_deep.models.classical.mdm.MDM
shrinkage: 0.001  # share of the identity mixed into each covariance
