//! The policy options, and judging the files in the current folder by them.
