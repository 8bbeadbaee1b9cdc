"""From config.yaml to typed cases and figures. Nothing after this looks at a user's keys."""
