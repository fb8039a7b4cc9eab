"""`vqpipe view`: the report's page, served live, with any frame at full size."""
