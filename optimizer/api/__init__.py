"""The Python calls. Each checks its arguments and takes a junction through the steps that it needs."""
