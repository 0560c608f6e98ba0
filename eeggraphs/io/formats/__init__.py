"""A reader for each family of formats. `recordings.format_table` lists them."""
