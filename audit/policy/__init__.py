"""What a user declares: the policy, the site's floor and the design."""
