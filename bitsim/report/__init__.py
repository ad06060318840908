"""What people see: terminal views, HTML pages and output files. No logic of the domain."""
