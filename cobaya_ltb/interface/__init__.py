"""What the Cobaya components share: a base class, protocols, data points and residuals."""
