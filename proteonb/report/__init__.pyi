from ._findings import findings as findings
from ._methods_text import methods_paragraph as methods_paragraph
from ._render import Report as Report
from ._render import render as render
from ._tables import history_table as history_table
from ._tables import top_table as top_table
from ._text import Text as Text
from ._text import section as section
