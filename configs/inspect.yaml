defaults: [reading, _self_]

input: ???            # a recording, a folder or a glob
json: false
