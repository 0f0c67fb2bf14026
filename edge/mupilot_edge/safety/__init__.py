"""What stands between the decoder and the outputs: the gate, signal checks and profiles."""
