"""Users' files to numbers, and the bundled data. Nothing here knows of Cobaya.

`measurements.read_measurements` takes a table through these steps:

1. `source` opens the file, and `formats`, with `plain`, makes it a `sheet.Sheet`.
2. `names` and `units` say what each heading means. `quantities` declares what a table can hold.
3. `choice` picks the columns, and `conversion` reads them.
4. `checks` compares the numbers with what they can be.
5. `covariance` reads any matrix, and `covariance_kinds` makes it the total covariance.

A refusal may carry options that could correct it, which `remedies` tries before they are shown.
"""
