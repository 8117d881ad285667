//! Entry points, and the emulations that they hold.
