"""Figures as plain data, and their drawing. matplotlib is loaded only once `drawing` is asked for one."""
