defaults: [live, _self_]

decoder: ???          # a decoder.onnx, its run folder, or the shipped motor or motor-hand
markers: auto         # the stream whose cues are scored; auto finds it, null scores none
events: null          # class: marker pairs; null takes the decoder's
out: null             # a CSV file for the scored cues, as predict writes it
page: false           # serve the page with probabilities, a head map and traces
