"""Fitness, selection and archives for several objectives.

The plain functions take `costs`, one row per individual with lower better in every column, and
optionally each row's constraint `violation`. The smaller violation wins, and Pareto dominance
decides between equal violations. A row with a NaN ranks behind all others.
"""
