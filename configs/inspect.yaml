defaults: [reading, _self_]

input: ???            # a recording, a folder or a glob
layout: null          # which part of a path is what, such as subject/day/class_run
json: false
