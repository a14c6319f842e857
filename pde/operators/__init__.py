"""A problem's generator on a grid."""
