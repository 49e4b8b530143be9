"""The types of outcome: what each is, and how an arm of it is summed up. Nothing here is fitted."""
