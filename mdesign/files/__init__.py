"""Tables and configs in; the study folder in and out."""
