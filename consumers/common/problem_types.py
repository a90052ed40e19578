"""The values of `type` in a problem document (RFC 9457). Clients rely on them, so they stay."""

UNTYPED = "about:blank"  # the status says all that a program needs to know

# A 404 has one of these two types, except from older servers, which leave it untyped.
NOT_FOUND = "/problems/not-found"  # there is no such workspace, role, item or file
UNKNOWN_ROUTE = "/problems/unknown-route"  # the server has no such route, so the URL is wrong
