//! .NET: MSBuild projects, NuGet's feeds and lockfiles, and Paket.

mod base;
mod lockfiles;
mod msbuild;
mod packages_config;
mod plans;
mod real_restore;
mod relock;
mod resolution;
mod solution;
mod sources;
