"""The paths by which an MVU that release 0.1.0 pickled finds its classes."""
