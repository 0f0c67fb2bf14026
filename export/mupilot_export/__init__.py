"""A model as ONNX, as a C header, or as a bundle for a Raspberry Pi."""
