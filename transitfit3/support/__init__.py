"""What every layer leans on: errors, logging, files, compiling, threads and processes."""
