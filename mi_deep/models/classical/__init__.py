"""Decoders on covariances and hand-made features, exported with standard ONNX operators."""
