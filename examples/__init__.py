"""Starting jobs, served by `creditpde example NAME`."""
