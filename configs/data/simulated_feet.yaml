# Simulated runs with the classes and the trial length of paradigm=feet, on a Mitsar SmartBCI.
defaults: [simulated, _self_]
subjects: [1]
classes: [left_foot, right_foot]
trials: 43
seconds: 1.6
channels: [Fp1, Fp2, F7, F3, Fz, F4, F8, T7, C3, C4, T8, P7, P3, Pz, P4, P8, O1, O2]
sfreq: 250
