"""Pictures and their samples: formats, colour and geometry."""
