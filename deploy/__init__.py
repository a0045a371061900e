"""Taking an agent out of the simulator: drivers and ONNX files. Private."""
