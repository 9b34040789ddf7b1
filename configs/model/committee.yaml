# A small network for each feature space, and an upper one that decides from their outputs.
_target_: mi_deep.training.committee.CommitteeLearner
features: [band_power, tangent]  # also area, rectified_area, length
members: [mlp]  # classifiers on each feature space: mlp, svm or both
channels: null  # for area and length; null is C3 and Cz, or every channel without them
window: 0.1  # seconds that area and length are summed over, with half overlap
hidden: 16  # units in each of a network's two tanh layers
target_accuracy: 0.95  # a network stops at this mean probability of the right class
iterations: 60  # or after this many steps
signal:
  band: [8, 30]  # area needs slow waves, which model=committee_published keeps
