"""The store of everything ever read: the ledger, the stored files, the inbox, runs and migrations."""
