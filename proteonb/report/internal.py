"""What other proteonb packages may use of `report` besides its public names. Not for users."""

from proteonb.report._options import checked_read_options
from proteonb.report._publishing import publish, staging
from proteonb.report._servers import copy_notebooks, serve_app, serve_lab

__all__ = ["checked_read_options", "copy_notebooks", "publish", "serve_app", "serve_lab", "staging"]
