_target_: mi_deep.data.sources.bids.bids
path: ???             # the folder that holds sub-01, sub-02, ...
events: null          # class: marker pairs; null takes the trial types of events.tsv
task: null            # null takes all
subjects: null        # such as [2,3] or [anna]; null takes all
days: null            # BIDS sessions
runs: null            # such as [1,2]
executed_runs: null   # runs of real movement: they join a pool, and are never tested on
skip_bad: false       # pass over unreadable files, and those of another montage, with a warning
keep_marked: false    # keep the trials that a recording marks as bad or rejected

# For a file that does not say, or says wrongly. null leaves it to the file.
sfreq: null           # Hz
channels: null        # new names for the EEG channels, in order; skip drops one
unit: null            # of the stored numbers: V, mV, uV or nV
encoding: null        # of text that is not UTF-8 or UTF-16, such as cp1251
marker_column: null   # the column of events.tsv with the markers; null is trial_type, then value
