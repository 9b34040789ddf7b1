"""The decoder file and its streaming. Needs numpy, scipy and onnxruntime only."""
