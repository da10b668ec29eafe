"""Pages that show what a fleet did. Python works out the data, and the browser draws it."""
