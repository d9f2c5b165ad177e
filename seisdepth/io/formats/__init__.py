"""One module a file format. `known` has the table that says how to recognise and read each."""
