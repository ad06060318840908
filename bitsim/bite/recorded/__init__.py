"""The BITE on recorded sensors, which have no datasheet: it learns how they differ as it goes."""
