//! Extensions, features, limits and formats, derived from the host.
