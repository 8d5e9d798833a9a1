"""The simulations of Fang, Chang, Park and Tseng, and calibration on real LD."""
