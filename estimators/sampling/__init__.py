"""Drawing samples, pools and synthetic rows, and the estimators that suit each."""
