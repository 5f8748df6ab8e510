//! Planning across repositories, and comparing strategies.
