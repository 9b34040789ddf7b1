# Simulated runs with the classes and the trial length of paradigm=fingers.
defaults: [simulated, _self_]
subjects: [1]
classes: [thumb, index, middle, little, grasp]
trials: 34
seconds: 0.6
channels: [C3, Cz, C4]
sfreq: 500
