"""What the rules need. The graph itself is in workflow/rules/."""
