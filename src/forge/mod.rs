//! GitHub and GitLab: the event that started a job, and the comment.
