_target_: mi_deep.data.sources.physionet.physionet
path: null               # the folder that holds S001, S002, ...; null downloads
subjects: null           # such as [1,2,3]; null takes all
runs: null               # such as [4,8]; null takes all that cue the classes. Odd runs are executed
classes: [left, right]   # from left, right, fists, feet and rest
