"""Work that runs beside the worker: answering questions, reading uploads, and searching."""
