"""Turns a network in Antimony or SBML and a description of the filament into one checked, immutable Model.

The parts form layers, and each imports only those listed below it:

    loading.py, fingerprint.py   read a Model from its files; hash what it computes
    conditions/                  apply changed values or a protocol to a Model
    model.py                     the Model class
    protocol/                    the steps of a protocol
    description/                 the roles of the network's names in a filament
    sbml/                        read Antimony and SBML
    network/                     the reaction network of one cell
    formulas/                    expression trees
"""
