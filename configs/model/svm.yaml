# The committee's baseline: one RBF support-vector machine on the same features.
_target_: mi_deep.models.classical.svm.SVM
features: [area, length]  # also rectified_area, band_power, tangent
channels: null  # for area and length; null is C3 and Cz, or every channel without them
window: 0.1  # seconds that area and length are summed over, with half overlap
signal:
  band: [0.53, 30]
