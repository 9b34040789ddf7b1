_target_: mi_deep.data.sources.files.files
path: ???             # a file, a folder or a glob
events: null          # class: marker pairs, such as {left:T1,right:T2}; null takes the labels found
subjects: null        # such as [2,3] or [anna]; null takes all
days: null            # likewise
runs: null            # likewise
executed_runs: null   # runs of real movement: they join a pool, and are never tested on
skip_bad: false       # pass over unreadable files with a warning

# For a file that does not say, or says wrongly. null leaves it to the file.
sfreq: null           # Hz
channels: null        # new names for the EEG channels, in order; skip drops one
unit: null            # of the stored numbers: V, mV, uV or nV
encoding: null        # of text that is not UTF-8 or UTF-16, such as cp1251
stream: null          # XDF: the EEG stream's name or number
marker_stream: null   # XDF: the only stream to take markers from
marker_column: null   # the column with the markers, in a CSV or in its events file
events_file: null     # a table of onsets and labels; * stands for the recording's name
