"""Writing a learned policy as an ONNX file."""
