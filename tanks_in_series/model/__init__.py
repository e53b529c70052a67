"""A biological model as data: its entries, its expressions and its Gujer matrix."""
