"""OpenStreetMap's elements as XML. Tags are written `key=value key=value`."""

from xml.sax.saxutils import quoteattr


def way(tags, refs=(1, 2), number=10):
    body = "".join(f'<nd ref="{ref}"/>' for ref in refs)
    return f'<way id="{number}">{body}{_tags(tags)}</way>'


def relation(tags, *members):
    """Each member is its type, id and role."""
    body = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
    return f'<relation id="1">{body}{_tags(tags)}</relation>'


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in (tag.split("=") for tag in tags.split()))
