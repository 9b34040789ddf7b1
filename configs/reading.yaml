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
