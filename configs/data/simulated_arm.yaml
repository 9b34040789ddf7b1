# Simulated runs in the shape of paradigm=arm, on a NeoRec 16.
defaults: [simulated, _self_]
subjects: [1, 2, 3]
runs: [1, 2]
classes: [left_forward, left_sideways, right_forward, right_sideways]
trials: 6
seconds: 9.5
channels: [Fp1, Fp2, F3, F4, C3, C4, P3, P4, O1, O2, T7, T8, Fz, Cz, Pz]
sfreq: 250
