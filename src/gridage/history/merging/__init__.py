"""From many stored files of one kind to the rows that are in force."""
