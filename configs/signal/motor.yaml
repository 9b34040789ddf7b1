# The mu and beta rhythms over the motor cortex, out of reach of most eye movement.
channels: motor           # motor, all, or a list such as [C3,Cz,C4]
sfreq: null               # Hz; null keeps the recording's rate, divided down to 256 Hz or less
band: [8, 30]             # Hz; null leaves an edge open
filter: iir               # iir (Butterworth, order 4) or fir (minimum phase); both are causal
notch: null               # mains frequency in Hz
reference: none           # none, average or laplacian
remove_eyes: false        # project out the ICA components that sit on the eyes
zscore: false             # scale each channel by the training pool's spread
align: true               # Euclidean alignment of each subject and day
window: [0.5, 3.5]        # seconds from the cue
trim: 0.0                 # seconds cut from both edges of the window
reject: false             # leave trials with artefacts out of training
reject_uv: [100, 50, 35]  # limits for the amplitude, for 0-1 Hz and for 20-35 Hz
accumulate: 1             # repetitions of a command averaged into one decision
repair: true              # bridge short losses, rebuild bad electrodes and remove mains hum
