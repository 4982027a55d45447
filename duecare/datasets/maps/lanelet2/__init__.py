"""Lanelet2 maps (Poggenhans et al., 2018), which are written as OpenStreetMap XML."""
