"""A model as one streaming ONNX graph."""
