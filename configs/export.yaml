run: ???              # a run folder, or a shipped checkpoint
out: null             # null writes decoder.onnx into the run folder
