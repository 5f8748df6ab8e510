//! Container images: the files that name them, and what the gate does with them.

mod files;
mod gate;
mod plans;
