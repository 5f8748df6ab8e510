//! .NET: MSBuild projects, NuGet's feeds and lockfiles, and Paket.

mod lockfiles;
mod msbuild;
mod plans;
mod resolution;
mod solution;
mod sources;
