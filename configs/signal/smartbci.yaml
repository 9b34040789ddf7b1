# Mitsar SmartBCI, without Fp1, Fp2, F7 and F8, which mostly see the eyes. It has no Cz.
defaults: [motor, _self_]

channels: [F3, Fz, F4, T7, C3, C4, T8, P7, P3, Pz, P4, P8, O1, O2]
sfreq: 250
