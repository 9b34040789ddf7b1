"""Writing and editing ONNX graphs with numpy alone, so that the live side can too."""
