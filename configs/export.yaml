run: ???              # a run folder, or a shipped checkpoint
trust_code: false     # true imports the code of a run that holds your own network
out: null             # null writes decoder.onnx into the run folder
