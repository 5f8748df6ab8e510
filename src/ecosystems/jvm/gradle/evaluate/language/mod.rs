//! What Groovy and Kotlin mean, as far as build scripts use them.

mod calls;
mod collections;
mod expressions;
mod files;
mod flow;
mod members;
mod names;
mod operators;
mod signs;
mod strings;

pub(super) use self::calls::property_name;
