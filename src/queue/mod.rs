//! Submission order, synchronisation and memory coherence.
