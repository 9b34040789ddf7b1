defaults: [live, _self_]

decoder: ???          # a decoder.onnx, or its run folder
markers: auto         # the stream whose cues are scored; auto finds it, null scores none
out: null             # a CSV file for the scored cues, as predict writes it
page: false           # serve the page with bars, electrodes and traces
