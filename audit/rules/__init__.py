"""One module for each rule; `audit.review.RULES` lists them."""
