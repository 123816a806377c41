"""The pipeline's steps, one a file. Tables in, tables out; none imports the orchestrator."""
