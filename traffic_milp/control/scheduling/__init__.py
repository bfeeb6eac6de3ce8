"""The plan search: a beam search over phase sequences, on a model of the queues."""
