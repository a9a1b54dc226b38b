"""Closed-loop control: what makes a coalition's capability true."""
