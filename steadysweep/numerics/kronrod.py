"""The 21-point Gauss-Kronrod rule on [-1, 1], with the 10-point Gauss rule inside it.

The values are those of the routine QK21 in Piessens, de Doncker-Kapenga, Ueberhuber and Kahaner,
QUADPACK (1983). The difference of the two rules estimates the error.
"""

import numpy as np

# From the end of the interval to its middle.
_NODES = np.array(
    [
        0.9956571630258081,
        0.9739065285171717,
        0.9301574913557082,
        0.8650633666889845,
        0.7808177265864169,
        0.6794095682990244,
        0.5627571346686047,
        0.4333953941292472,
        0.2943928627014602,
        0.14887433898163122,
    ]
)
_KRONROD = np.array(
    [
        0.011694638867371874,
        0.032558162307964725,
        0.054755896574351995,
        0.07503967481091996,
        0.0931254545836976,
        0.10938715880229764,
        0.12349197626206584,
        0.13470921731147334,
        0.14277593857706009,
        0.14773910490133849,
        0.1494455540029169,
    ]
)
_GAUSS = np.array(
    [
        0.06667134430868814,
        0.1494513491505806,
        0.21908636251598204,
        0.26926671930999635,
        0.29552422471475287,
    ]
)

NODES = np.concatenate([-_NODES, [0.0], _NODES[::-1]])
KRONROD_WEIGHTS = np.concatenate([_KRONROD, _KRONROD[-2::-1]])
GAUSS_WEIGHTS = np.zeros(21)
GAUSS_WEIGHTS[1::2] = np.concatenate([_GAUSS, _GAUSS[::-1]])
