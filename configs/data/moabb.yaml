_target_: mi_deep.data.sources.moabb.moabb
name: ???             # a class of moabb.datasets, such as Cho2017
path: null            # MOABB's data folder; null is MNE's. Missing files are downloaded into it
events: null          # such as [left_hand,right_hand]; null takes all of its classes
subjects: null        # such as [2,3]; null takes all
days: null            # likewise
runs: null            # likewise
executed_runs: null   # runs of real movement: they join a pool, and are never tested on
options: null         # arguments of the class, such as {executed:true}
unit: null            # of MOABB's numbers, if the amplitude misleads: V, mV, uV or nV
keep_marked: false    # keep the trials that a recording marks as bad or rejected
