"""Write an example of a ranking's checkpoint with whichever proteonb is installed.

`python tests/archive/write_checkpoint.py FOLDER`, run with release f596145, wrote the folder checkpoints_v1.
"""

import sys
from pathlib import Path

import proteonb as pn


def rank(checkpoint=None):
    ds = pn.read(Path(__file__).with_name("corrected_v1.h5ad"))
    return pn.assess.rank(ds, ("B", "A"), space={"normalize": ["mode"]}, copies=2, checkpoint=checkpoint)


if __name__ == "__main__":
    rank(sys.argv[1])
