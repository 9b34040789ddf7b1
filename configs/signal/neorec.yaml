# NeoRec 16, without Fp1 and Fp2, which mostly see the eyes, and without the ear reference.
defaults: [motor, _self_]

channels: [F3, Fz, F4, T7, C3, Cz, C4, T8, P3, Pz, P4, O1, O2]
sfreq: 250
