"""From a plan and an outcome file to each outcome's finished result."""
