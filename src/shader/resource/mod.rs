//! Declarations of a shader's bindings, and the functions that access its images.
