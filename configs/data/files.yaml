_target_: mi_deep.data.sources.files.files
path: ???             # a file, a folder or a glob
events: null          # class: marker pairs, such as {left:T1,right:T2}; null takes the labels found
subjects: null        # such as [2,3] or [anna]; null takes all
days: null            # likewise
runs: null            # likewise
executed_runs: null   # runs of real movement: they join a pool, and are never tested on
skip_bad: false       # pass over unreadable files, and those of another montage, with a warning
keep_marked: false    # keep the trials that a recording marks as bad or rejected
layout: null          # which part of a path is what, such as subject/day/class_run

# For a file that does not say, or says wrongly. null leaves it to the file.
sfreq: null           # Hz
channels: null        # new names for the EEG channels, in order; skip drops one
unit: null            # of the stored numbers: V, mV, uV or nV
encoding: null        # of text that is not UTF-8 or UTF-16, such as cp1251
stream: null          # XDF: the EEG stream's name or number; .mat and .npz: the array's name
marker_stream: null   # XDF: the only stream to take markers from
marker_column: null   # the column with the markers, in a CSV, an events file or an XDF stream
events_file: null     # onsets and labels, or labels alone; * stands for the recording's name
cue_marker: null      # the marker that takes those labels in order, or the class in the path
