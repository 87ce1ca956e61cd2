"""Moving the Explorer's controls from Python."""

from proteonb_widgets import LiveTable


def turn_to(explorer, name):
    page = explorer._turn_to(name)
    explorer.wait()
    return page


def run_code(explorer, **given):
    exec(explorer.code, given)
    return given


def edit(explorer, kind, **gesture):
    """Send what the sample grid sends."""
    page = explorer._turn_to("Data")
    page._grid._handle_custom_msg({"type": kind, **gesture}, [])
    return page._lane.notice.text


def notices(page):
    return "".join(lane.notice.text for lane in page._lanes)


def visible_text(widget):
    """All the words that a widget and its children show."""
    if getattr(getattr(widget, "layout", None), "display", None) == "none":
        return ""
    own = [getattr(widget, name, "") for name in ("description", "value", "placeholder")]
    own += (
        widget._page["headers"] if isinstance(widget, LiveTable) else getattr(widget, "_options_labels", ())
    )
    children = [visible_text(child) for child in getattr(widget, "shown", getattr(widget, "children", ()))]
    return " ".join([each for each in own if isinstance(each, str)] + children)
