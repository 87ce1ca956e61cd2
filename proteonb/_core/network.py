"""Why a download got no answer."""

from __future__ import annotations

import ssl


def why_unreachable(error: BaseException) -> str:
    """Tell a certificate that is not trusted, as behind many institutes' proxies, from being offline."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return (
                "the server's certificate is not trusted. If a proxy inspects your traffic, set "
                "REQUESTS_CA_BUNDLE to the file with your institute's certificates"
            )
        cause = cause.__cause__ or cause.__context__
    return "you may be offline"
