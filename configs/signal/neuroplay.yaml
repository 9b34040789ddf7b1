# NeuroPlay-8Cap, without Fp1 and Fp2, which mostly see the eyes.
defaults: [motor, _self_]

channels: [C3, C4, P3, P4, O1, O2]
sfreq: 125
