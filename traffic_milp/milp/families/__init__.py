"""One constraint family a file. Each row name is listed in docs/formulation.md."""
