"""All that a run keeps to make the next one quick. It can be made again from the store."""
