//! Policy, waivers, base comparison and deadlines: the verdict.
