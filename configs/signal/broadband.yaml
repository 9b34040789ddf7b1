# Slow potentials too. Scores are often higher, and often come from the eyes: read the audit.
defaults: [motor, _self_]
band: [0.5, 40]
window: [0.0, 3.0]
