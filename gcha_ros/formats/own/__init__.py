"""Our own formats: scenarios, plans, settings and exports."""
