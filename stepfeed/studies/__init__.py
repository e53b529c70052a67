"""Studies: from one plant to many scenarios, and back to one dataset."""
