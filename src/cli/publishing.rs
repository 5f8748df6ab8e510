//! The options that send the result to GitHub or GitLab. Nothing here changes the verdict.
