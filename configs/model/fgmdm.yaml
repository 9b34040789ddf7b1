# The nearest class mean along the discriminant geodesics.
_target_: mi_deep.models.classical.fgmdm.FgMDM
shrinkage: 0.001  # share of the identity mixed into each covariance
