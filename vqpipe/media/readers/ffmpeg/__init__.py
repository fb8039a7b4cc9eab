"""All that knows PyAV: containers, decoders, their frames and the scaler."""
