"""A mesh planner's answers: rates by site, link budgets, the bottleneck, and outages."""
