# Log-variances behind filter-bank CSP, step by step through a convolution and an LSTM.
_target_: mi_deep.training.fbcsp_lstm.FBCSPLSTMLearner
bands: [[4, 8], [8, 12], [12, 16], [16, 20], [20, 24], [24, 28], [28, 32], [32, 36], [36, 40]]
components: 4  # spatial filters in each band
shrinkage: 0.05  # share of the identity mixed into each covariance
step: 0.5  # seconds that each log-variance spans; a window has at most 32 steps
hidden: 16  # maps of the convolution, and cells of the LSTM
dropout: 0.5  # of the log-variances
iterations: 60  # training steps, each on all trials
signal:
  band: [4, 40]
