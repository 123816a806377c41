"""The steps that fit a hazard for each asset class and cause group."""

from gridage.ageing.class_fit import combine_fits, fit_class, fit_models, split_classes

__all__ = ["combine_fits", "fit_class", "fit_models", "split_classes"]
