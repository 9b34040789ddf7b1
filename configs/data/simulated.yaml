_target_: mi_deep.data.sources.simulated.simulated
subjects: [1, 2, 3, 4, 5, 6]
days: [1]
runs: [1, 2, 3]
classes: [left, right]   # any names; left, right, hand, feet and rest have their usual meaning
trials: 15               # of each class in a run
seconds: 4.0             # of imagery in a trial
channels: null           # 10-20 names; null gives 23 electrodes
sfreq: 160
drift: 1.0               # how much the cap's position and the gains change from day to day
seed: 0
