"""Results: how they are built, averaged, summed up and saved."""
