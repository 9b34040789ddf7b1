# Simulated runs with the classes and the trial length of paradigm=rest_left_right.
defaults: [simulated, _self_]
subjects: [1]
classes: [rest, left, right]
seconds: 5.0
