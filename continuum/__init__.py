"""Schemes on a grid: sensing, the transition rule, push-forward and HJB."""
