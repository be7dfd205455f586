"""Users' files to numbers, and the bundled data. Nothing here knows of Cobaya."""
