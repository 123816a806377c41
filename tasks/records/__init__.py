"""From stored files to the records in force: the parts of the consolidate step."""
