//! The dependencies as read, in each of the formats that `graph` offers.
