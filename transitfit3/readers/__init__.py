"""From files, tables and the archive to sheets of columns."""
