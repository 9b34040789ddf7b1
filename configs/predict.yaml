defaults: [reading, _self_]

decoder: ???          # a decoder.onnx, or its run folder
input: ???            # a recording
out: null             # a CSV file; null prints the rows
events: null          # class: marker pairs; null takes the decoder's
realign: false        # follow slow drift in the signal, as online can
