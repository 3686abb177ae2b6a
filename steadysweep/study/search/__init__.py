"""The search for an optimum: along lines with the help of the poles, then uphill from them."""
