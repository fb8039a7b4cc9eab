"""Maps that several metrics read or weigh by."""
